//! The time-varying graphs of dtn-tvg-util. A contact's shape shows which of five layouts it has.

use super::json::{self, Json, Lines};
use super::mend::{Draft, Kind};
use super::{Impairment, Options};
use crate::{Contact, PlanTime, Problem, Rate, Span, Window, quantity};

static FORECASTS: Kind = Kind::note("contact", "with several forecasts", "the first applies");

pub(super) fn read(text: &str, options: &Options) -> Result<Draft, Problem> {
    let mut reader = Reader { draft: Draft::default(), options, line: 1 };
    let mut lines = Lines::new(text);
    let rest = json::for_each_item(text, "edges", |edge| {
        let at_edge = Problem::new("the edge has no `contacts`").at_line(lines.of(&edge));
        edge.get(&["contacts"]).ok_or(at_edge)?.list().iter().try_for_each(|contact| {
            reader.line = lines.of(contact);
            reader.add(&edge, contact).map_err(|problem| problem.at_line(reader.line))
        })
    })?;
    let vertices: Vec<_> = match rest.get(&["vertices"]) {
        Some(Json::Object(neighbours)) => neighbours.iter().map(|(name, _)| name).collect(),
        other => other.map_or(&[][..], Json::list).iter().collect(),
    };
    let mut lines = Lines::new(text);
    for name in vertices {
        let line = lines.of(name);
        name.text()
            .and_then(|name| reader.draft.node(&name, line))
            .map_err(|it| it.at_line(line))?;
    }
    Ok(reader.draft)
}

struct Reader<'a> {
    draft: Draft,
    options: &'a Options,
    line: usize,
}

impl Reader<'_> {
    fn add(&mut self, edge: &Json, stated: &Json) -> Result<(), Problem> {
        let ends = edge.get(&["vertices"]).map_or(&[][..], Json::list);
        match (stated.list(), ends) {
            ([start, end, probability], [from, to]) => {
                let mut contact = self.contact([from, to, start, end])?;
                contact.rate = self.options.required_rate("a legacy dtn-tvg-util plan")?;
                contact.confidence = share(probability)? as f32;
                self.draft.add_link(contact, true, None, self.line)
            }
            ([from, to, start, end, rest @ ..], _) => {
                let contact = self.contact([from, to, start, end])?;
                let pieces = self.pieces(contact, rest)?;
                self.draft.add_pieces(pieces, self.line, true)
            }
            _ => Err(unknown_layout()),
        }
    }

    /// The contact's nodes and window, with no rate yet.
    fn contact(&mut self, [from, to, start, end]: [&Json; 4]) -> Result<Contact, Problem> {
        let from = self.draft.node(&from.text()?, self.line)?;
        let to = self.draft.node(&to.text()?, self.line)?;
        Ok(Contact::new(from, to, Window::new(time(start)?, time(end)?), Rate::default()))
    }

    fn pieces(&mut self, mut contact: Contact, rest: &[Json]) -> Result<Vec<Contact>, Problem> {
        match rest {
            // PredictedContact, which states a volume in bits.
            [Json::List(forecasts), probability, delay] => {
                let [_, bits] = self.first(forecasts)? else { return Err(unknown_layout()) };
                let seconds = contact.window.length().secs_f64();
                contact.rate = rate(number(bits)? / seconds);
                contact.confidence = share(probability)? as f32;
                Ok(vec![Contact { delay: span(delay)?, ..contact }])
            }
            // Contact.
            [bits_per_sec, bit_error_rate, delay] => {
                self.impair(&contact, bit_error_rate)?;
                contact.rate = rate(number(bits_per_sec)?);
                Ok(vec![Contact { delay: span(delay)?, ..contact }])
            }
            // Contact_v2.
            [Json::List(segments)] if segments.iter().all(|it| it.list().len() == 4) => {
                segments.iter().try_for_each(|it| self.impair(&contact, &it.list()[2]))?;
                split(contact, segments)
            }
            // PredictedContact_v2.
            [Json::List(forecasts)] => match self.first(forecasts)? {
                [_, probability, Json::List(segments)] => {
                    split(Contact { confidence: share(probability)? as f32, ..contact }, segments)
                }
                _ => Err(unknown_layout()),
            },
            _ => Err(unknown_layout()),
        }
    }

    /// The forecast that is known from the start.
    fn first<'j, 'a>(&mut self, forecasts: &'j [Json<'a>]) -> Result<&'j [Json<'a>], Problem> {
        if forecasts.len() > 1 {
            self.draft.tally.count(&FORECASTS, self.line);
        }
        forecasts.first().map(Json::list).ok_or_else(unknown_layout)
    }

    fn impair(&mut self, contact: &Contact, bit_error_rate: &Json) -> Result<(), Problem> {
        let (Contact { from, to, .. }, bit_error_rate) = (*contact, share(bit_error_rate)?);
        let impairment = Impairment { from, to, loss: 0.0, bit_error_rate, jitter: Span::ZERO };
        self.draft.impair(impairment, self.line);
        Ok(())
    }
}

/// One touching contact for each segment `[since, bits/s, .., delay]` that falls in the window.
fn split(whole: Contact, segments: &[Json]) -> Result<Vec<Contact>, Problem> {
    let (mut pieces, mut until) = (Vec::new(), PlanTime::NEVER);
    for segment in segments.iter().rev() {
        let [since, bits_per_sec, .., delay] = segment.list() else { return Err(unknown_layout()) };
        let since = time(since)?;
        if let Some(window) = whole.window.overlap(Window::new(since, until)) {
            let (rate, delay) = (rate(number(bits_per_sec)?), span(delay)?);
            pieces.push(Contact { window, rate, delay, ..whole });
        }
        until = until.min(since);
    }
    // With no piece, the whole is counted for its fault: it has no length or no rate.
    Ok(if pieces.is_empty() { vec![whole] } else { pieces })
}

fn unknown_layout() -> Problem {
    Problem::new("the contact has none of the layouts of dtn-tvg-util")
}

fn rate(bits_per_sec: f64) -> Rate {
    // A rate under 1 bit/s must not round to 0, which would drop the contact.
    let bits = if bits_per_sec > 0.0 { bits_per_sec.round().max(1.0) } else { 0.0 };
    Rate::from_bits_per_sec(bits as u64)
}

fn number(value: &Json) -> Result<f64, Problem> {
    quantity::number(&value.text()?)
}

fn share(value: &Json) -> Result<f64, Problem> {
    quantity::share(&value.text()?)
}

fn span(value: &Json) -> Result<Span, Problem> {
    quantity::span(&value.text()?)
}

fn time(value: &Json) -> Result<PlanTime, Problem> {
    quantity::time(&value.text()?)
}
