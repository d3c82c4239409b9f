//! What holds of every schedule and every load.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[derive(Clone, Debug)]
struct Case {
    contacts: Vec<Contact>,
    physics: Physics,
    offers: Vec<(PlanTime, u16)>,
}

impl Case {
    fn run(&self) -> (Driver, LinkCounters) {
        let mut driver = Driver::new(&self.contacts, self.physics);
        self.offers.iter().for_each(|&(at, size)| driver.offer(at, size));
        let counters = driver.finish();
        (driver, counters)
    }

    /// The occurrences of the first minutes, which outlast every case's load.
    fn unrolled(&self) -> Vec<Contact> {
        let within = Window::new(PlanTime::ZERO, PlanTime::from_secs(300));
        let mut all: Vec<_> = self.contacts.iter().flat_map(|c| c.occurrences(within)).collect();
        all.sort_by_key(|contact| contact.window);
        all
    }
}

/// Contacts of which half touch the one before, and which may all repeat.
fn contacts() -> impl Strategy<Value = Vec<Contact>> {
    let gap = prop_oneof![Just(0), 1..500_i64];
    let shapes = prop::collection::vec((gap, 100..900_i64, 9_000..400_000_u64, 0..3_000_i64), 1..6);
    (shapes, any::<bool>()).prop_map(|(shapes, repeats)| {
        let period: i64 = shapes.iter().map(|(gap, length, ..)| gap + length).sum();
        let every = repeats.then_some(Span::from_millis(period));
        let mut end = 0;
        let place = |(gap, length, rate, delay)| {
            end += gap + length;
            Contact { every, ..contact(end - length, end, rate, delay) }
        };
        shapes.into_iter().map(place).collect()
    })
}

fn physics() -> impl Strategy<Value = Physics> {
    let sometimes = |most: f64| prop_oneof![Just(0.0), 0.0..most];
    (1..30_000_u64, sometimes(0.5), sometimes(1e-4), sometimes(0.3), any::<u64>()).prop_map(
        |(queue, loss, bit_error_rate, jitter, seed)| {
            let jitter = Span::from_secs_f64(jitter);
            Physics { queue: Bytes(queue), loss, bit_error_rate, jitter, seed }
        },
    )
}

fn case() -> impl Strategy<Value = Case> {
    let offers = prop::collection::vec((0..80_i64, 20..1_500_u16), 1..150);
    (contacts(), physics(), offers).prop_map(|(contacts, physics, mut offers)| {
        offers.sort_by_key(|(tenth, _)| *tenth);
        let timed = |(tenth, size)| (PlanTime::from_millis(tenth * 100), size);
        Case { contacts, physics, offers: offers.into_iter().map(timed).collect() }
    })
}

/// What `contacts` can serialise in `window`, in bit-nanoseconds per second.
fn capacity(contacts: &[Contact], window: Window) -> i128 {
    let part = |contact: &Contact| {
        let length = contact.window.overlap(window).map_or(0, |both| both.length().nanos());
        i128::from(length) * i128::from(contact.rate.bits_per_sec())
    };
    contacts.iter().map(part).sum()
}

fn is_open(contacts: &[Contact], at: PlanTime) -> bool {
    contacts.iter().any(|contact| contact.window.contains(at))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Never more than rate x window, and never less while there is a backlog.
    #[test]
    fn a_packet_leaves_on_the_first_nanosecond_that_the_rate_allows(case in case()) {
        let contacts = case.unrolled();
        let (mut busy_since, mut busy_until, mut work) = (PlanTime::ZERO, PlanTime::ZERO, 0);
        for story in case.run().0.stories.iter().filter(|story| story.was_serialised()) {
            if story.offered >= busy_until {
                (busy_since, work) = (story.offered, 0);
            }
            work += i128::from(story.size) * 8_000_000_000;
            busy_until = story.departs;
            let just_before = busy_until - Span::from_nanos(1);
            prop_assert!(capacity(&contacts, Window::new(busy_since, busy_until)) >= work);
            prop_assert!(capacity(&contacts, Window::new(busy_since, just_before)) < work);
        }
    }

    #[test]
    fn each_drop_has_its_true_reason(case in case()) {
        let contacts = case.unrolled();
        let stories = case.run().0.stories;
        for (number, story) in stories.iter().enumerate() {
            let ahead = stories[..number].iter().filter(|ahead| ahead.departs > story.offered);
            let queued: u64 = ahead.map(|ahead| u64::from(ahead.size)).sum();
            let full = queued > 0 && queued + u64::from(story.size) > case.physics.queue.0;
            let open = is_open(&contacts, story.offered);
            prop_assert_eq!(story.arrives == Err(PacketDrop::NoContact), !open);
            prop_assert_eq!(story.arrives == Err(PacketDrop::QueueFull), open && full);

            let wait = Window::new(story.offered, story.departs);
            let mut ends = contacts.iter().map(|contact| contact.window.end);
            prop_assert!(!ends.any(|end| wait.contains(end) && !is_open(&contacts, end)));
            if story.arrives == Err(PacketDrop::ContactEnded) {
                prop_assert!(!is_open(&contacts, story.departs));
            }
        }
    }

    #[test]
    fn what_survives_arrives_in_order_one_light_time_later(case in case()) {
        let contacts = case.unrolled();
        let (driver, _) = case.run();
        let mut expected = Vec::new();
        let mut ahead = PlanTime::ZERO;
        for (number, story) in driver.stories.iter().enumerate() {
            let Ok(arrives) = story.arrives else { continue };
            let last_bit = story.departs - Span::from_nanos(1);
            let delay = contacts.iter().find(|c| c.window.contains(last_bit)).unwrap().delay;
            let (due, jitter) = (story.departs + delay, case.physics.jitter);
            prop_assert!(arrives >= (due - jitter).max(story.departs).max(ahead));
            prop_assert!(arrives <= (due + jitter).max(ahead));
            expected.push((number, arrives));
            ahead = arrives;
        }
        prop_assert_eq!(driver.received, expected);
    }

    #[test]
    fn the_counters_account_for_every_packet(case in case()) {
        let (driver, counters) = case.run();
        let mut expected = LinkCounters::default();
        for story in &driver.stories {
            let size = Bytes(story.size.into());
            if story.was_serialised() {
                expected.sent_packets += 1;
                expected.sent_bytes += size;
            }
            match story.arrives {
                Ok(_) => {
                    expected.delivered_packets += 1;
                    expected.delivered_bytes += size;
                }
                Err(reason) => expected.count_drops(reason, 1),
            }
        }
        prop_assert_eq!(counters, expected);
    }

    #[test]
    fn a_caller_that_never_wakes_in_time_changes_nothing(case in case()) {
        let (prompt, _) = case.run();
        let mut link = Link::new(Cursor::new(case.contacts), case.physics);
        for (number, (at, size)) in case.offers.into_iter().enumerate() {
            let _ = link.offer(at, size, || number, |_, _| {});
        }
        link.transmit(PlanTime::NEVER, |_, _| {});
        let late = std::iter::from_fn(|| link.receive(PlanTime::NEVER));
        prop_assert_eq!(late.map(|(at, number)| (number, at)).collect::<Vec<_>>(), prompt.received);
    }
}
