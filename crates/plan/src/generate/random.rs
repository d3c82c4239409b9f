//! Seeded random plans.

use std::collections::BTreeSet;
use std::str::FromStr;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::{Generated, check_times, node_id, on_grid, require};
use crate::format::{MAX_CONTACTS, too_many_contacts};
use crate::text::quoted;
use crate::{Contact, PlanTime, Problem, Rate, Span, Window};

const MAX_NODES: usize = 10_000;

/// `LEAST..MOST`, both included, or one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds<T> {
    least: T,
    most: T,
}

impl<T: FromStr<Err = Problem> + Ord> FromStr for Bounds<T> {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self, Problem> {
        let (least, most) = text.split_once("..").unwrap_or((text, text));
        let (least, most) = (least.parse()?, most.parse()?);
        require(least <= most, &format!("in {}, the lesser value must come first", quoted(text)))?;
        Ok(Self { least, most })
    }
}

/// Uses only the generator's raw output, which is fixed, so that a seed gives the same plan in every release.
struct Sampler(Pcg64);

impl Sampler {
    fn between(&mut self, least: u64, most: u64) -> u64 {
        least + ((u128::from(self.0.next_u64()) * (u128::from(most - least) + 1)) >> 64) as u64
    }

    fn index(&mut self, length: usize) -> usize {
        self.between(0, length as u64 - 1) as usize
    }

    fn span(&mut self, Bounds { least, most }: Bounds<Span>) -> Span {
        Span::from_nanos(self.between(least.nanos() as u64, most.nanos() as u64) as i64)
    }

    fn exponential(&mut self, mean_secs: f64) -> Span {
        let uniform = ((self.0.next_u64() >> 11) + 1) as f64 / (1_u64 << 53) as f64;
        Span::from_secs_f64(-mean_secs * uniform.ln())
    }
}

fn numbered_nodes(count: usize) -> Result<Generated, Problem> {
    require((2..=MAX_NODES).contains(&count), "there must be from 2 to 10,000 nodes")?;
    Ok(Generated::with_nodes((1..=count).map(|number| number.to_string())))
}

/// Refuses at once what would pass the limit only after a long time.
fn check_size(links: f64, duration: Span, mean_cycle_secs: f64) -> Result<(), Problem> {
    let expected = 2.0 * links * duration.secs_f64() / mean_cycle_secs;
    if expected <= MAX_CONTACTS as f64 { Ok(()) } else { Err(too_many_contacts()) }
}

/// A connected random graph whose links open and close. Every value is drawn evenly from its bounds.
#[derive(Clone, Debug)]
pub struct RandomNetwork {
    /// How many nodes there are.
    pub nodes: usize,
    /// The mean number of neighbours. It is raised as far as is needed to connect the graph.
    pub degree: usize,
    /// The length of the plan.
    pub duration: Span,
    /// The length of a contact.
    pub length: Bounds<Span>,
    /// From the end of a link's contact to the start of its next.
    pub gap: Bounds<Span>,
    /// A link's rate, drawn once for each link.
    pub rate: Bounds<Rate>,
    /// A link's one-way delay, drawn once for each link.
    pub delay: Bounds<Span>,
    /// Windows shrink to multiples of this.
    pub resolution: Span,
    /// The same seed gives the same plan.
    pub seed: u64,
}

impl RandomNetwork {
    /// Checks the settings and makes the plan.
    pub fn generate(&self) -> Result<Generated, Problem> {
        let mut generated = numbered_nodes(self.nodes)?;
        check_times(self.duration, self.resolution)?;
        require(self.rate.least > Rate::default(), "the rate must be more than 0")?;
        require(self.length.most > Span::ZERO, "the length of a contact must be more than 0")?;
        let links = (self.nodes * self.degree.min(self.nodes - 1) / 2).max(self.nodes - 1);
        let cycle = [self.length, self.gap].map(|it| (it.least + it.most).secs_f64() / 2.0);
        let cycle = (cycle[0] + cycle[1]).min(self.duration.secs_f64());
        check_size(links as f64, self.duration, cycle)?;

        let mut sampler = Sampler(Pcg64::seed_from_u64(self.seed));
        let whole = Window::new(PlanTime::ZERO, PlanTime::ZERO + self.duration);
        for (a, b) in self.graph(links, &mut sampler) {
            let bits =
                sampler.between(self.rate.least.bits_per_sec(), self.rate.most.bits_per_sec());
            let (rate, delay) = (Rate::from_bits_per_sec(bits), sampler.span(self.delay));
            let mut start = whole.start + sampler.span(Bounds { least: Span::ZERO, ..self.gap });
            while start < whole.end {
                let end = (start + sampler.span(self.length)).min(whole.end);
                if let Some(window) = on_grid(Window::new(start, end), self.resolution) {
                    let contact = Contact::new(node_id(a), node_id(b), window, rate);
                    generated.add(Contact { delay, ..contact }, rate)?;
                }
                start = end + sampler.span(self.gap);
            }
        }
        Ok(generated.sorted())
    }

    /// A random tree, and then random links until there are enough.
    fn graph(&self, links: usize, sampler: &mut Sampler) -> BTreeSet<(usize, usize)> {
        let mut graph: BTreeSet<_> =
            (1..self.nodes).map(|node| (sampler.index(node), node)).collect();
        while graph.len() < links {
            let (a, b) = (sampler.index(self.nodes), sampler.index(self.nodes));
            if a != b {
                graph.insert((a.min(b), a.max(b)));
            }
        }
        graph
    }
}

/// Every pair meets at random, with exponential gaps and lengths.
#[derive(Clone, Debug)]
pub struct Encounters {
    /// How many nodes there are.
    pub nodes: usize,
    /// The length of the plan.
    pub duration: Span,
    /// The mean length of a meeting.
    pub mean_length: Span,
    /// Between the meetings of one pair within a community.
    pub mean_gap: Span,
    /// The nodes are split in order into this many.
    pub communities: usize,
    /// How many times more rarely nodes of different communities meet.
    pub rarity: f64,
    /// The rate of every contact.
    pub rate: Rate,
    /// Windows shrink to multiples of this.
    pub resolution: Span,
    /// The same seed gives the same plan.
    pub seed: u64,
}

impl Encounters {
    /// Checks the settings and makes the plan.
    pub fn generate(&self) -> Result<Generated, Problem> {
        let mut generated = numbered_nodes(self.nodes)?;
        check_times(self.duration, self.resolution)?;
        require(self.rate > Rate::default(), "the rate must be more than 0")?;
        require(self.mean_length > Span::ZERO, "the length of a contact must be more than 0")?;
        let has_room = (1..=self.nodes).contains(&self.communities);
        require(
            has_room,
            "there must be at least one community, and no more than there are nodes",
        )?;
        require((1.0..=1e9).contains(&self.rarity), "the rarity must be from 1 to 1e9")?;
        let (length, gap) = (self.mean_length.secs_f64(), self.mean_gap.secs_f64());
        let inside = 1.0 / self.communities as f64;
        let frequency = inside / (length + gap) + (1.0 - inside) / (length + gap * self.rarity);
        let pairs = self.nodes * (self.nodes - 1) / 2;
        check_size(pairs as f64, self.duration, 1.0 / frequency)?;

        let mut sampler = Sampler(Pcg64::seed_from_u64(self.seed));
        let community = |node: usize| node * self.communities / self.nodes;
        let last = PlanTime::ZERO + self.duration;
        for (a, b) in (0..self.nodes).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let gap = if community(a) == community(b) { gap } else { gap * self.rarity };
            let mut start = PlanTime::ZERO + sampler.exponential(gap);
            while start < last {
                let end = (start + sampler.exponential(length)).min(last);
                if let Some(window) = on_grid(Window::new(start, end), self.resolution) {
                    let contact = Contact::new(node_id(a), node_id(b), window, self.rate);
                    generated.add(contact, self.rate)?;
                }
                start = end + sampler.exponential(gap);
            }
        }
        Ok(generated.sorted())
    }
}
