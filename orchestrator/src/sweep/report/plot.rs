//! One panel of a plot, as SVG.

use lightlag_report::escape_markup;

use super::scale::{Scale, places, tick_label};
use crate::sweep::statistics::Estimate;

const WIDTH: f64 = 520.0;
const LEFT: f64 = 52.0;
const TOP: f64 = 10.0;
const AREA: (f64, f64) = (WIDTH - LEFT - 8.0, 200.0);
/// A generous width for one character of a label.
const CHARACTER: f64 = 6.8;
const LONGEST_LABEL: usize = 26;
const COLOURS: usize = 7;
/// Series differ in shape too, for print and for colour-blind readers.
const SHAPES: [&str; 5] = [
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0 -6 0",
    "m-2.7 -2.7h5.4v5.4h-5.4z",
    "m0 -3.5l3.3 6h-6.6z",
    "m0 -3.7l3.7 3.7l-3.7 3.7l-3.7 -3.7z",
    "m0 3.5l3.3 -6h-6.6z",
];

/// What runs along the bottom of every panel.
pub struct Axis<'a> {
    pub name: &'a str,
    pub labels: Vec<&'a str>,
    /// Only points that have numbers are joined by lines.
    pub numbers: Option<Vec<f64>>,
}

pub struct Point {
    pub series: usize,
    pub level: usize,
    pub estimate: Estimate,
    pub description: String,
}

pub fn key(series: usize) -> String {
    let (class, shape) = (series % COLOURS, SHAPES[series % SHAPES.len()]);
    format!(r#"<svg width="14" height="14" class="series s{class}"><path d="M7 7{shape}"/></svg>"#)
}

pub fn panel(axis: &Axis, scale: &Scale, series_count: usize, points: &[Point]) -> String {
    let places = places(axis.labels.len(), axis.numbers.as_deref());
    let y = |value| TOP + AREA.1 * (1.0 - scale.share(value));
    let mut body = String::new();
    for &tick in &scale.ticks {
        let (y, label) = (y(tick), tick_label(tick));
        body += &format!(
            r#"<path class="grid" d="M{LEFT} {y:.1}h{}"/><text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#,
            AREA.0,
            LEFT - 6.0,
            y + 4.0
        );
    }
    // Series stand side by side, so that equal values do not hide each other.
    let widest = if axis.numbers.is_some() { 5.0 } else { 16.0 };
    let step = (0.6 * AREA.0 / (places.len() * series_count) as f64).min(widest);
    for series in 0..series_count {
        let aside = step * (series as f64 - (series_count - 1) as f64 / 2.0);
        let own = points.iter().filter(|point| point.series == series);
        let mut marks: Vec<_> =
            own.map(|it| (LEFT + AREA.0 * places[it.level] + aside, it)).collect();
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        body += &draw_series(series, &marks, axis.numbers.is_some(), y);
    }
    let (labels, depth) = level_labels(axis, &places);
    let height = TOP + AREA.1 + depth + 26.0;
    format!(
        r#"<svg viewBox="0 0 {WIDTH} {height}" role="img">{body}{labels}<text x="{}" y="{}" text-anchor="middle">{}</text></svg>"#,
        LEFT + AREA.0 / 2.0,
        height - 6.0,
        escape_markup(axis.name)
    )
}

fn draw_series(
    series: usize,
    marks: &[(f64, &Point)],
    is_joined: bool,
    y: impl Fn(f64) -> f64,
) -> String {
    let mut text = format!(r#"<g class="series s{}">"#, series % COLOURS);
    if is_joined {
        let corner = |(x, point): &(f64, &Point)| format!("{x:.1},{:.1} ", y(point.estimate.mean));
        text +=
            &format!(r#"<polyline points="{}"/>"#, marks.iter().map(corner).collect::<String>());
    }
    for (x, Point { estimate, description, .. }) in marks {
        let [low, high] = estimate.interval().map(&y);
        if low - high > 1.0 {
            text += &format!(r#"<path d="M{x:.1} {low:.1}h-3h6h-3V{high:.1}h-3h6" fill="none"/>"#);
        }
        text += &format!(
            r#"<path d="M{x:.1} {:.1}{}"><title>{}: {estimate} (n = {})</title></path>"#,
            y(estimate.mean),
            SHAPES[series % SHAPES.len()],
            escape_markup(description),
            estimate.count
        );
    }
    text + "</g>"
}

/// The labels under the axis, slanted if they would collide, and the height that they take.
fn level_labels(axis: &Axis, places: &[f64]) -> (String, f64) {
    let shorten = |label: &str| match label.char_indices().nth(LONGEST_LABEL) {
        Some((end, _)) => format!("{}…", &label[..end]),
        None => label.to_owned(),
    };
    let mut labels: Vec<_> =
        places.iter().zip(&axis.labels).map(|(at, it)| (LEFT + AREA.0 * at, shorten(it))).collect();
    labels.sort_by(|a, b| a.0.total_cmp(&b.0));
    labels.dedup_by(|next, kept| next.0 - kept.0 < 15.0);
    let longest =
        CHARACTER * labels.iter().map(|it| it.1.chars().count()).max().unwrap_or(0) as f64;
    let is_crowded = labels.windows(2).any(|pair| pair[1].0 - pair[0].0 < longest);
    let (anchor, angle) = if is_crowded { ("end", -50) } else { ("middle", 0) };
    let draw = |(x, label): &(f64, String)| {
        format!(
            r#"<text transform="translate({x:.1} {}) rotate({angle})" text-anchor="{anchor}">{}</text>"#,
            TOP + AREA.1 + 16.0,
            escape_markup(label)
        )
    };
    (
        labels.iter().map(draw).collect(),
        16.0 + if is_crowded { (longest * 0.77).ceil() } else { 0.0 },
    )
}
