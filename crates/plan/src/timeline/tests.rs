use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const A: NodeId = NodeId(1);
const B: NodeId = NodeId(2);

fn secs(secs: i64) -> PlanTime {
    PlanTime::from_secs(secs)
}

fn window(start: i64, end: i64) -> Window {
    Window::new(secs(start), secs(end))
}

fn contact(start: i64, end: i64, bytes_per_sec: u64) -> Contact {
    Contact::new(A, B, window(start, end), Rate::from_bits_per_sec(8 * bytes_per_sec))
}

fn until(edges: &mut Edges, now: i64) -> Vec<(i64, bool)> {
    let changes = std::iter::from_fn(|| edges.advance(secs(now)));
    changes.map(|edge| (edge.at.millis() / 1000, edge.open)).collect()
}

#[test]
fn bytes_run_on_into_a_touching_contact_but_not_over_a_gap() {
    let timeline = Timeline::new([contact(10, 20, 200), contact(0, 10, 100), contact(21, 30, 100)]);
    let first = timeline.at(secs(5)).unwrap();
    assert_eq!(timeline.finish(&first, secs(5), Bytes(500)), Ok(secs(10)));
    assert_eq!(timeline.finish(&first, secs(5), Bytes(900)), Ok(secs(12)));
    assert_eq!(timeline.finish(&first, secs(5), Bytes(2501)), Err(secs(20)));
}

#[test]
fn one_occurrence_of_a_repeating_contact_can_be_cancelled() {
    let every = Some(Span::from_secs(100));
    let mut timeline = Timeline::new([Contact { every, ..contact(0, 10, 1) }]);
    timeline.cancel(secs(100));
    assert_eq!(timeline.at(secs(9)).unwrap().window.start, secs(0));
    assert_eq!(timeline.at(secs(10)).unwrap().window.start, secs(200));
}

#[test]
fn touching_contacts_make_one_opening_and_repeat_within_the_window() {
    let every = Some(Span::from_secs(10));
    let contacts = [contact(3, 5, 1), contact(0, 3, 1)].map(|once| Contact { every, ..once });
    let mut edges = Edges::new(contacts.iter(), window(1, 22));
    let expected = [(1, true), (5, false), (10, true), (15, false), (20, true)];
    assert_eq!(until(&mut edges, 99), expected);
}

#[test]
fn a_cut_link_stays_closed_until_it_is_restored() {
    let contacts = [contact(0, 2, 1), contact(4, 8, 1)];
    let mut edges = Edges::new(contacts.iter(), window(0, 10));
    assert_eq!(until(&mut edges, 1), [(0, true)]);
    assert_eq!(edges.cut(A, B, true, secs(1)).map(|edge| edge.open), Some(false));
    assert_eq!(until(&mut edges, 5), []);
    assert_eq!(edges.cut(A, B, false, secs(5)).map(|edge| edge.open), Some(true));
    assert_eq!(until(&mut edges, 9), [(8, false)]);
    assert_eq!(edges.cut(A, B, true, secs(9)), None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn what_is_left_of_a_window_is_the_time_in_no_gap(
        holes in prop::collection::vec((0..40i64, 0..40i64), 0..6),
        (start, end) in (0..40i64, 0..40i64),
    ) {
        let holes: Vec<_> = holes.into_iter().map(|(start, end)| window(start, end)).collect();
        let gaps: Gaps = holes.iter().copied().collect();
        let left: Vec<_> = gaps.outside(window(start, end)).collect();
        prop_assert!(left.windows(2).all(|pair| pair[0].end < pair[1].start));
        for instant in (0..40).map(secs) {
            let within = |windows: &[Window]| windows.iter().any(|it| it.contains(instant));
            prop_assert_eq!(within(&left), within(&[window(start, end)]) && !within(&holes));
        }
    }

    #[test]
    fn the_timeline_and_its_cursors_agree_with_the_unrolled_contacts(
        slots in prop::collection::vec((0..3i64, 1..4i64, any::<bool>()), 0..6),
    ) {
        let mut end = 0;
        let contacts: Vec<_> = slots.into_iter().map(|(gap, length, repeats)| {
            end += gap + length;
            let every = repeats.then_some(Span::from_secs(30));
            Contact { every, ..contact(end - length, end, 1) }
        }).collect();
        let unrolled: Vec<_> = contacts.iter().flat_map(|it| it.occurrences(window(0, 99))).collect();
        let (timeline, mut cursor) = (Timeline::new(contacts.clone()), Cursor::new(contacts.clone()));
        let (mut edges, mut open) = (Edges::new(contacts.iter(), window(0, 99)), false);
        for now in 0..99 {
            let expected = unrolled.iter().copied().find(|it| it.window.contains(secs(now)));
            prop_assert_eq!(timeline.open_at(secs(now)), expected);
            prop_assert_eq!(cursor.open_at(secs(now)), expected);
            let edge = (open != expected.is_some()).then_some((now, !open));
            prop_assert_eq!(until(&mut edges, now), Vec::from_iter(edge));
            open = expected.is_some();
        }
    }
}
