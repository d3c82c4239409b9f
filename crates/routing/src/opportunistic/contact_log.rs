//! The history of discovered contacts, from which OCGR predicts (Burleigh et al. 2016, IV).
//!
//! A prediction needs only four numbers of a pair's entries. Each node works them out for its own
//! contacts, and those are what spreads: the result is the same, and a summary stays small.

use std::collections::BTreeMap;

use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Rate, Window};

/// What is known of the contacts from one node to another.
#[derive(Clone, Copy, Debug, PartialEq)]
struct History {
    count: u64,
    first_start: PlanTime,
    volume: Bytes,
    /// Both the durations and the gaps deviate by less than their means.
    regular: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.sum += value;
        self.squares += value * value;
    }

    /// Whether the standard deviation is less than the mean. Of no values it is not.
    fn is_regular(self) -> bool {
        self.squares * self.count < 2.0 * self.sum * self.sum
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Own {
    durations: Moments,
    gaps: Moments,
    last_end: Option<PlanTime>,
}

#[derive(Debug, Default)]
pub(super) struct ContactLog {
    histories: BTreeMap<(NodeId, NodeId), History>,
    own: BTreeMap<NodeId, Own>,
}

impl ContactLog {
    /// One of this node's own contacts has ended.
    pub fn record(&mut self, contact: &Contact) {
        let Contact { from, to, window, .. } = *contact;
        let own = self.own.entry(to).or_default();
        own.durations.add(window.length().secs_f64());
        if let Some(last_end) = own.last_end.replace(window.end) {
            own.gaps.add((window.start - last_end).secs_f64());
        }
        let first =
            History { count: 0, first_start: window.start, volume: Bytes::ZERO, regular: false };
        let history = self.histories.entry((from, to)).or_insert(first);
        history.count = history.count.saturating_add(1);
        history.volume += contact.volume();
        history.regular = own.durations.is_regular() && own.gaps.is_regular();
    }

    /// The number of contacts that are known, counting the two directions of one as one.
    pub fn entries(&self) -> u64 {
        let pairs = self.pairs().filter(|((from, to), _)| from < to);
        pairs.fold(0, |sum, (_, history)| sum.saturating_add(history.count))
    }

    pub fn write(&self) -> Vec<u64> {
        let all = self.histories.iter().map(|(&(from, to), it)| {
            [from.0, to.0, it.count, it.first_start.millis() as u64, it.volume.0, it.regular.into()]
        });
        all.flatten().collect()
    }

    /// Takes each history that is longer than the one that is known.
    pub fn merge(&mut self, written: &[u64]) {
        for &[from, to, count, start, volume, regular] in written.as_chunks().0 {
            let first_start = PlanTime::from_millis(start as i64);
            let theirs =
                History { count, first_start, volume: Bytes(volume), regular: regular != 0 };
            let ours = self.histories.entry((NodeId(from), NodeId(to))).or_insert(theirs);
            if ours.count < count {
                *ours = theirs;
            }
        }
    }

    /// Both directions of each pair. An encounter has two, so news of either tells of the other.
    fn pairs(&self) -> impl Iterator<Item = ((NodeId, NodeId), &History)> {
        self.histories.iter().flat_map(|(&(from, to), history)| {
            let opposite = self.histories.get(&(to, from));
            let longer = opposite.filter(|it| it.count > history.count).unwrap_or(history);
            [Some(((from, to), longer)), opposite.is_none().then_some(((to, from), history))]
                .into_iter()
                .flatten()
        })
    }

    /// One contact for each pair, sorted by sender. `base` is the confidence in one entry of an
    /// irregular history, and of a regular one.
    pub fn predict(&self, now: PlanTime, base: [f64; 2]) -> Vec<Contact> {
        let predict = |((from, to), history): (_, &History)| {
            let length = now - history.first_start;
            let rate =
                Rate::from_bits_per_sec((8.0 * history.volume.0 as f64 / length.secs_f64()) as u64);
            let doubt = (1.0 - base[usize::from(history.regular)]).powf(history.count as f64);
            let contact = Contact::new(from, to, Window::new(now, now + length), rate);
            Contact { confidence: (1.0 - doubt) as f32, ..contact }
        };
        let mut all: Vec<_> = self.pairs().map(predict).collect();
        all.sort_by_key(|contact| (contact.from, contact.to));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn predicted(windows: &[(i64, i64)]) -> Contact {
        let mut log = ContactLog::default();
        for &(start, end) in windows {
            let window = Window::new(PlanTime::from_secs(start), PlanTime::from_secs(end));
            log.record(&Contact::new(NodeId(2), NodeId(1), window, Rate::from_bits_per_sec(8000)));
        }
        let mut elsewhere = ContactLog::default();
        elsewhere.merge(&log.write());
        assert_eq!(elsewhere.entries(), windows.len() as u64);
        elsewhere.predict(PlanTime::from_secs(1100), [0.05, 0.2])[0]
    }

    #[test]
    fn a_regular_history_gives_the_papers_prediction() {
        let contact = predicted(&[(100, 110), (200, 220), (300, 320)]);
        assert_eq!(
            contact.window,
            Window::new(PlanTime::from_secs(1100), PlanTime::from_secs(2100))
        );
        assert_eq!(contact.rate.bits_per_sec(), 400);
        assert!((contact.confidence - (1.0 - 0.8f32.powi(3))).abs() < 1e-6);
    }

    #[test]
    fn an_irregular_history_earns_less_confidence() {
        let contact = predicted(&[(100, 101), (102, 103), (104, 105), (900, 901)]);
        assert!((contact.confidence - (1.0 - 0.95f32.powi(4))).abs() < 1e-6);
    }
}
