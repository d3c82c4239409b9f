//! A folder of the CCSDS DTN reference scenarios, put in a scenario's own words.
//!
//! The published files have mistakes, so whatever has an evident way round is only warned of.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use lightlag_plan::Problem;
use lightlag_plan::text::quoted;

use crate::document::{Author, Content, Entry, Field, Item, Origin, Report, checked_name, yaml};
use crate::read::DEFAULT_LIFETIME;

const PLANNED: &str = "planned_contacts.csv";
const ACTUAL: &str = "actual_contacts.csv";

/// A node number and a service number.
type Endpoint = (u64, u32);

pub(crate) fn translate(folder: &Path, report: &Report) -> Result<Item, Problem> {
    let whole = Origin::whole(Author::File(folder.to_owned()));
    let text = |text: &str| Item::new(Content::Text(text.to_owned()), &whole);
    let file_name = |name| Some(text(find(folder, name)?.file_name()?.to_str()?));
    let planned = file_name(PLANNED).ok_or_else(|| {
        Problem::new(format!(
            "this folder has no {PLANNED}, so it is not a CCSDS reference scenario"
        ))
        .remedy("name a scenario's YAML file, such as the scenario.yaml in a folder of results")
        .in_file(folder)
    })?;
    let plan =
        [("file", Some(planned)), ("actual", file_name(ACTUAL)), ("format", Some(text("csv")))];

    let (nodes, traffic, policy) = (
        array(folder, "nodes.json")?,
        array(folder, "traffic.json")?,
        array(folder, "policy.json")?,
    );
    let entries = |item, key| Field { item, key, report }.items();
    let nodes = entries(&nodes, "nodes.json").filter_map(node).collect();
    let mut policies: Vec<_> = entries(&policy, "policy.json").filter_map(Policy::read).collect();
    let mut names = HashSet::new();
    let flows = entries(&traffic, "traffic.json")
        .filter_map(|it| flow(it, &mut policies, &mut names))
        .collect();
    for policy in policies.iter().filter(|policy| !policy.used) {
        let [(a, b), (c, d)] = policy.ends;
        let cause =
            format!("no flow goes from ipn:{a}.{b} to ipn:{c}.{d}, so this policy has no effect");
        policy
            .entry
            .warn(Problem::new(cause).remedy("compare its `src` and `dst` with traffic.json"));
    }
    Ok(map(
        [
            ("nodes", Some(Item::new(Content::Map(nodes), &whole))),
            ("plan", Some(map(plan, &whole))),
            ("traffic", Some(Item::new(Content::List(flows), &whole))),
        ],
        &whole,
    ))
}

/// In any letter case, as the folder may have come from a system that ignores it.
fn find(folder: &Path, name: &str) -> Option<PathBuf> {
    let mut files = folder.read_dir().ok()?.flatten();
    let exact = Some(folder.join(name)).filter(|path| path.exists());
    exact.or_else(|| {
        files.find(|file| file.file_name().eq_ignore_ascii_case(name)).map(|file| file.path())
    })
}

/// A file that is absent lists nothing.
fn array(folder: &Path, name: &str) -> Result<Item, Problem> {
    let Some(path) = find(folder, name) else {
        return Ok(Item::new(Content::Null, &Origin::whole(Author::Text)));
    };
    let mut item = yaml::read(&path)?;
    match &mut item.content {
        Content::List(entries) => {
            for entry in entries {
                if let Content::Map(keys) = &mut entry.content {
                    keys.iter_mut().for_each(|it| it.key = it.key.trim().to_lowercase());
                }
            }
        }
        _ => return Err(item.origin.locate(Problem::new("this file must hold a JSON array"))),
    }
    Ok(item)
}

fn map<const N: usize>(values: [(&str, Option<Item>); N], origin: &Origin) -> Item {
    let entries = values.into_iter().filter_map(|(key, value)| Some(Entry::implied(key, value?)));
    Item::new(Content::Map(entries.collect()), origin)
}

fn text_at(text: impl ToString, field: Field) -> Item {
    Item::new(Content::Text(text.to_string()), field.origin())
}

fn endpoint(field: Field) -> Option<Endpoint> {
    field.parse(|text| {
        let numbers = || {
            let lowercase = text.trim().to_lowercase();
            let (node, service) = lowercase.strip_prefix("ipn:")?.split_once('.')?;
            Some((node.parse().ok()?, service.parse().ok()?))
        };
        let wrong = || Problem::new(format!("{} is not an ipn endpoint", quoted(text)));
        numbers().ok_or_else(|| wrong().remedy("write it as in ipn:10.1"))
    })
}

fn node_at((node, _): Endpoint, field: Field) -> Item {
    text_at(format!("ipn:{node}.0"), field)
}

fn node(entry: Field) -> Option<Entry> {
    let label = entry.require("node_label").and_then(Field::text);
    let field = entry.require("node_id")?;
    let (id, _) = endpoint(field)?;
    Some(Entry::implied(&label?, map([("id", Some(text_at(id, field)))], entry.origin())))
}

struct Policy<'a> {
    entry: Field<'a>,
    ends: [Endpoint; 2],
    restriction: Item,
    used: bool,
}

impl<'a> Policy<'a> {
    fn read(entry: Field<'a>) -> Option<Self> {
        let [source, destination] = ["src", "dst"].map(|key| endpoint(entry.require(key)?));
        let target = entry.require("policy_target")?;
        let types = entry.require("link_restrictions")?.item.clone();
        let keys = [("node", Some(node_at(endpoint(target)?, target))), ("types", Some(types))];
        Some(Self {
            entry,
            ends: [source?, destination?],
            restriction: map(keys, entry.origin()),
            used: false,
        })
    }
}

fn flow(entry: Field, policies: &mut [Policy], names: &mut HashSet<String>) -> Option<Item> {
    let [source, destination] =
        ["src", "dst"].map(|key| entry.require(key).and_then(|it| Some((endpoint(it)?, it))));
    let ((source, source_field), (destination, destination_field)) = (source?, destination?);
    let applicable = policies.iter_mut().filter(|policy| policy.ends == [source, destination]);
    let restrictions = applicable.map(|policy| {
        policy.used = true;
        policy.restriction.clone()
    });
    if entry.get("ttl").is_none() {
        let cause = format!("this flow has no `ttl`, so its bundles live for {DEFAULT_LIFETIME}");
        entry.warn(Problem::new(cause));
    }
    let copy = |field: Option<Field>| field.map(|field| field.item.clone());
    let is_new_name = |info: &Field| {
        let text = info.item.scalar().unwrap_or_default();
        checked_name(&text).is_ok_and(|name| names.insert(name.to_owned()))
    };
    let is_open = |end: &Field| end.item.scalar().is_some_and(|text| text.starts_with('-'));
    let list = |items| Some(Item::new(Content::List(items), entry.origin()));
    let keys = [
        ("name", copy(entry.get("info").filter(is_new_name))),
        ("from", Some(node_at(source, source_field))),
        ("to", Some(node_at(destination, destination_field))),
        (
            "services",
            list(vec![text_at(source.1, source_field), text_at(destination.1, destination_field)]),
        ),
        ("start", copy(entry.get("start_time")).or_else(|| Some(text_at(0, entry)))),
        ("until", copy(entry.get("end_time").filter(|end| !is_open(end)))),
        ("every", copy(entry.require("interval"))),
        ("size", copy(entry.require("adu_size"))),
        ("lifetime", copy(entry.get("ttl"))),
        ("restrictions", list(restrictions.collect())),
    ];
    Some(map(keys, entry.origin()))
}
