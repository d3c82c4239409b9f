//! A plan's contacts as rows of characters.

use std::collections::BTreeMap;

use lightlag_plan::format::PlanFile;
use lightlag_plan::quantity::rough_span;
use lightlag_plan::text::quoted;
use lightlag_plan::{Contact, NodeId, PlanTime, Problem, Span, Window, suggest};

const ROWS_SHOWN: usize = 40;
const LONGEST_NAME: usize = 22;

#[derive(clap::Args)]
#[command(next_help_heading = "Timeline")]
pub struct View {
    /// Draw only the links of this node
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Where the timeline begins
    #[arg(long, value_name = "TIME", default_value = "0s")]
    from: PlanTime,
    /// Where it ends [default: at the last contact, or after two periods]
    #[arg(long, value_name = "TIME")]
    until: Option<PlanTime>,
    /// Its width in characters
    #[arg(long, default_value_t = 60, value_parser = clap::value_parser!(u16).range(10..=1000))]
    width: u16,
    /// Draw every link, not only the first 40
    #[arg(long)]
    all: bool,
}

/// A pair's contacts: from the lower id to the higher, and back.
type Pairs<'a> = BTreeMap<(NodeId, NodeId), [Vec<&'a Contact>; 2]>;

impl View {
    pub fn draw(&self, file: &PlanFile) -> Result<String, Problem> {
        let pairs = self.pairs(file)?;
        let Some(last) = pairs.values().flatten().flatten().map(|it| worth_showing(it)).max()
        else {
            return Ok(String::new());
        };
        let default_end = if last > self.from { last } else { self.from + Span::from_secs(60) };
        let window = Window::new(self.from, self.until.unwrap_or(default_end));
        if window.is_empty() {
            return Err(Problem::new("--until must be later than --from"));
        }
        let shown = if self.all { pairs.len() } else { ROWS_SHOWN.min(pairs.len()) };
        let mut rows = Vec::new();
        for (&(low, high), directions) in pairs.iter().take(shown) {
            let [up, down] =
                directions.each_ref().map(|it| (!it.is_empty()).then(|| self.bar(it, window)));
            let (low, high) = (name(file, low), name(file, high));
            if up == down {
                rows.extend(up.map(|bar| (format!("{low} <> {high}"), bar)));
            } else {
                rows.extend(up.map(|bar| (format!("{low} > {high}"), bar)));
                rows.extend(down.map(|bar| (format!("{high} > {low}"), bar)));
            }
        }
        let margin = rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        let [start, end] = [window.start, window.end].map(|time| rough_span(time - PlanTime::ZERO));
        let gap = usize::from(self.width).saturating_sub(start.len());
        let mut text = format!("\n{:margin$}  {start}{end:>gap$}\n", "");
        text.extend(rows.iter().map(|(label, bar)| format!("{label:margin$}  {bar}\n")));
        let step = rough_span(Span::from_nanos(window.length().nanos() / i64::from(self.width)));
        text += &format!("{:margin$}  each mark is {step}: █ open, ▄ partly open, · closed\n", "");
        if shown < pairs.len() {
            text += &format!("{} more links; see them with --all or --node\n", pairs.len() - shown);
        }
        Ok(text)
    }

    fn pairs<'a>(&self, file: &'a PlanFile) -> Result<Pairs<'a>, Problem> {
        let only = self.node.as_deref().map(|name| find(file, name)).transpose()?;
        let mut pairs = Pairs::new();
        for contact @ &Contact { from, to, .. } in file.plan.contacts.iter().chain(&file.unplanned)
        {
            if only.is_none_or(|node| node == from || node == to) {
                let directions = pairs.entry((from.min(to), from.max(to))).or_default();
                directions[usize::from(from > to)].push(contact);
            }
        }
        Ok(pairs)
    }

    fn bar(&self, contacts: &[&Contact], window: Window) -> String {
        let (length, width) = (i128::from(window.length().nanos()), i128::from(self.width));
        let edge = |index| window.start + Span::from_nanos((length * index / width) as i64);
        let open_before =
            |time| contacts.iter().map(|contact| open_before(contact, time)).sum::<i64>();
        let totals: Vec<_> = (0..=width).map(edge).map(|time| (time, open_before(time))).collect();
        let mark = |pair: &[(PlanTime, i64)]| match pair[1].1 - pair[0].1 {
            0 => '·',
            open if open == (pair[1].0 - pair[0].0).nanos() => '█',
            _ => '▄',
        };
        totals.windows(2).map(mark).collect()
    }
}

/// For how many nanoseconds the contact has been open by `time`.
fn open_before(contact: &Contact, time: PlanTime) -> i64 {
    let elapsed = (time - contact.window.start).nanos().max(0);
    let length = contact.window.length().nanos();
    match contact.every.map(Span::nanos) {
        Some(period) => elapsed / period * length + (elapsed % period).min(length),
        None => elapsed.min(length),
    }
}

/// The time by which a timeline has shown what the contact does.
fn worth_showing(contact: &Contact) -> PlanTime {
    match (contact.every, contact.window.end) {
        (Some(period), end) => (end + period).max(PlanTime::ZERO + period * 2),
        (None, PlanTime::NEVER) => {
            contact.window.start + Span::from_nanos(contact.window.start.nanos() / 10)
        }
        (None, end) => end,
    }
}

fn name(file: &PlanFile, id: NodeId) -> String {
    let index = file.nodes.binary_search_by_key(&id, |node| node.id);
    index.map_or_else(
        |_| id.to_string(),
        |it| file.nodes[it].name.chars().take(LONGEST_NAME).collect(),
    )
}

fn find(file: &PlanFile, name: &str) -> Result<NodeId, Problem> {
    file.nodes.iter().find(|node| node.name == name).map(|node| node.id).ok_or_else(|| {
        let remedy = suggest(name, file.nodes.iter().map(|node| node.name.as_str()));
        Problem { remedy, ..Problem::new(format!("the plan has no node {}", quoted(name))) }
    })
}
