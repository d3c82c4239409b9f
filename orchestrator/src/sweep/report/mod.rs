//! A sweep's report: one page that needs no other file, and no script.

mod plot;
mod scale;

use std::collections::BTreeMap;

use lightlag_report::escape_markup;

use self::plot::{Axis, Point};
use self::scale::Scale;
use super::definition::Mode;
use super::folder::CASES;
use super::metric;
use super::results::{Results, Row};

const STYLE: &str = include_str!("style.css");
/// Past these a page is no use to a reader, and the CSV files have everything.
const MOST_PANELS: usize = 24;
const MOST_ROWS: usize = 2000;

pub fn render(results: &Results) -> String {
    let definition = &results.study.definition;
    let name = escape_markup(&definition.name);
    let plots: String = definition.metrics.iter().map(|metric| plots(results, metric)).collect();
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{name}: lightlag sweep</title>\n<style>\n{STYLE}</style>\n<h1>{name}</h1>\n{}{}\
         <main>\n{plots}</main>\n{}</html>\n",
        introduction(results),
        failures(results),
        means(results),
    )
}

fn introduction(results: &Results) -> String {
    let definition = &results.study.definition;
    let how = match &definition.mode {
        Mode::Simulate => "simulated".to_owned(),
        Mode::Run { engine } => format!("run with the {engine} engine"),
    };
    let settings: Vec<_> = definition.overrides.iter().map(ToString::to_string).collect();
    let settings =
        if settings.is_empty() { String::new() } else { format!(" With {}.", settings.join(", ")) };
    let certainty = match definition.seeds.len() {
        0 | 1 => "Each figure is of one seed, so there are no confidence intervals.".to_owned(),
        seeds => format!(
            "Each figure is the mean over up to {seeds} seeds. Bars and ± give its 95% confidence \
             interval, by Student's t."
        ),
    };
    format!(
        "<p>Scenario {}, {how} by lightlag {}.{} Cases: {}.</p>\n<p>{certainty} \
         Data: <a href=\"results.csv\">results.csv</a>, <a href=\"means.csv\">means.csv</a>.</p>\n",
        escape_markup(&definition.scenario.to_string_lossy()),
        env!("CARGO_PKG_VERSION"),
        escape_markup(&settings),
        results.tally(),
    )
}

fn failures(results: &Results) -> String {
    let row = |Row { case, status, .. }: &Row| {
        let description = escape_markup(&results.study.describe_case(case)).to_string();
        let log = format!("<a href=\"{CASES}/{}.log\">log</a>", case.name);
        format!("<tr><td>{description}<td>{}<td>{log}\n", status.name())
    };
    let rows: String = results.failures().take(MOST_ROWS).map(row).collect();
    if rows.is_empty() {
        return rows;
    }
    format!(
        "<h2>Cases that did not pass</h2>\n<p>One that only failed an expectation counts in the \
         figures. The others do not.</p>\n<div class=\"scroll\"><table>\n{rows}</table></div>\n"
    )
}

/// One metric, with a panel for each setting of the factors that are neither axis nor series.
fn plots(results: &Results, metric: &str) -> String {
    let definition = &results.study.definition;
    let title = format!("<h2>{}</h2>\n", escape_markup(metric::title(metric)));
    let panels = points_by_panel(results, metric);
    let estimates = || panels.values().flatten().map(|point| point.estimate);
    let means: Vec<_> = estimates().map(|estimate| estimate.mean).collect();
    if means.is_empty() {
        return format!("<section>{title}<p>No case has a value.</p></section>\n");
    }
    let ceiling = if metric.ends_with("delivery_ratio") { 1.0 } else { f64::MAX };
    let top = estimates().map(|estimate| estimate.interval()[1]).fold(0.0, f64::max);
    let scale = Scale::fitting(&means, top.min(ceiling));
    let factor = definition.axis.map(|index| &definition.factors[index]);
    let axis = Axis {
        name: factor.map_or("", |factor| &factor.name),
        labels: factor.map_or(vec![""], |it| it.levels.iter().map(|level| &*level.label).collect()),
        numbers: factor.and_then(|factor| factor.numbers()),
    };
    let series_count = definition.series.map_or(1, |index| definition.factors[index].levels.len());
    let figure = |(levels, points): (&Vec<(usize, usize)>, &Vec<Point>)| {
        let setting = |&(factor, level): &(usize, usize)| {
            let factor = &definition.factors[factor];
            format!("{} = {}", factor.name, factor.levels[level].label)
        };
        let caption = levels.iter().map(setting).collect::<Vec<_>>().join(", ");
        let svg = plot::panel(&axis, &scale, series_count, points);
        format!("<figure><figcaption>{}</figcaption>{svg}</figure>\n", escape_markup(&caption))
    };
    let figures: String = panels.iter().take(MOST_PANELS).map(figure).collect();
    let remark = if scale.is_logarithmic { "<p>The scale is logarithmic.</p>\n" } else { "" };
    let more = omitted(panels.len(), MOST_PANELS, "panels");
    let (class, legend) = (if panels.len() > 1 { "wide" } else { "narrow" }, legend(results));
    format!(
        "<section class=\"{class}\">{title}{legend}{remark}<div class=\"panels\">\n{figures}</div>\n{more}</section>\n"
    )
}

/// A panel is known by its other factors and their levels.
fn points_by_panel(results: &Results, metric: &str) -> BTreeMap<Vec<(usize, usize)>, Vec<Point>> {
    let (axis, series) = (results.study.definition.axis, results.study.definition.series);
    let mut panels = BTreeMap::<_, Vec<_>>::new();
    for (index, combination) in results.study.combinations.iter().enumerate() {
        let Some(estimate) = results.estimate(index, metric) else { continue };
        let level_of =
            |factor: Option<usize>| factor.map_or(0, |factor| combination.levels[factor]);
        let others = combination.levels.iter().copied().enumerate();
        let others =
            others.filter(|(factor, _)| ![axis, series].contains(&Some(*factor))).collect();
        let description = results.study.describe(&combination.levels);
        let point =
            Point { series: level_of(series), level: level_of(axis), estimate, description };
        panels.entry(others).or_default().push(point);
    }
    panels
}

fn legend(results: &Results) -> String {
    let definition = &results.study.definition;
    let Some(factor) = definition.series.map(|index| &definition.factors[index]) else {
        return String::new();
    };
    let keys = factor.levels.iter().enumerate();
    let keys = keys.map(|(index, it)| {
        format!("<span>{}{}</span>", plot::key(index), escape_markup(&it.label))
    });
    format!(
        "<p class=\"legend\"><b>{}</b>{}</p>\n",
        escape_markup(&factor.name),
        keys.collect::<String>()
    )
}

fn means(results: &Results) -> String {
    let factors = results.factor_names();
    let row = |tag: &str, cells: Vec<String>| {
        let cell = |(column, text): (usize, &String)| {
            let class = if column < factors.len() { "" } else { " class=\"figure\"" };
            format!("<{tag}{class}>{}", escape_markup(text))
        };
        format!("<tr>{}\n", cells.iter().enumerate().map(cell).collect::<String>())
    };
    let titles = results.study.definition.metrics.iter().map(|it| metric::title(it).to_owned());
    let header = row("th", factors.iter().cloned().chain(titles).collect());
    let count = results.study.combinations.len();
    let rows: String =
        (0..count.min(MOST_ROWS)).map(|it| row("td", results.table_row(it))).collect();
    let more = omitted(count, MOST_ROWS, "rows");
    format!("<h2>Means</h2>\n<div class=\"scroll\"><table>\n{header}{rows}</table></div>\n{more}")
}

fn omitted(count: usize, most: usize, things: &str) -> String {
    match count > most {
        true => {
            format!("<p>These are the first {most} of {count} {things}; means.csv has all.</p>\n")
        }
        false => String::new(),
    }
}
