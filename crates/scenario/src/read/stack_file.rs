//! `stack: {file: ...}`: a stack's keys, kept in a file of their own.
//!
//! They are spliced into the scenario's tree before it is read, and keep their own file and line.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use lightlag_plan::Problem;

use super::path_of;
use crate::document::{Content, Entry, Field, Item, Report, yaml};
use crate::limits;
use crate::schema::STACK_SHAPE;

/// Gives each `stack` in `tree` the keys of its `file` that it lacks.
pub(crate) fn splice(tree: &mut Item, folder: &Path, report: &Report) {
    let own_folder = Field { item: tree, key: "", report }.read("folder", |it| path_of(it, folder));
    let folder = own_folder.as_deref().unwrap_or(folder);
    let mut files = HashMap::<PathBuf, Option<Item>>::new();
    let holders = entries(tree).flat_map(|entry| match entry.key.as_str() {
        "defaults" => vec![&mut entry.value],
        "nodes" => entries(&mut entry.value).map(|node| &mut node.value).collect(),
        _ => Vec::new(),
    });
    for stack in holders.flat_map(entries).filter(|entry| entry.key == "stack") {
        let Some(file) = Field { item: &stack.value, key: "stack", report }.get("file") else {
            continue;
        };
        let Some(path) = path_of(file, folder) else { continue };
        if let Some(keys) = files.entry(path).or_insert_with_key(|path| read(path, file)) {
            fill(&mut stack.value, keys, 2);
        }
    }
}

fn entries(item: &mut Item) -> impl Iterator<Item = &mut Entry> {
    match &mut item.content {
        Content::Map(entries) => entries.iter_mut(),
        _ => Default::default(),
    }
}

/// Its paths are made absolute, as they are relative to it and not to the scenario.
fn read(path: &Path, file: Field) -> Option<Item> {
    let report = file.report;
    if !path.exists() {
        let cause = format!("there is no stack file {}", path.display());
        return file.refuse(cause, "give its path from the scenario's folder");
    }
    report.note_file(path);
    let mut keys = file.accept(yaml::read(path))?;
    let whole = Field { item: &keys, key: "stack", report };
    if keys.entries().is_empty() {
        let remedy = "write the keys of `stack` in it, such as `driver` and `profile`";
        return whole.refuse("this is not a stack file", remedy);
    } else if whole.get("file").is_some() {
        let problem = Problem::new("a stack file cannot name another");
        return whole.fail_at_key("file", problem.remedy("write the other's keys here"));
    }
    // Each node that names it gets a copy.
    let limit = limits::COMMAND_LENGTH;
    let is_short = keys.to_json().to_string().len() <= limit;
    whole.check(is_short, format_args!("is longer than the limit of {limit} bytes"))?;
    let is_own = whole.get("driver").or(whole.get("command")).is_some();
    let here = Entry::implied("folder", Item::new(Content::Text(".".into()), &keys.origin));
    if is_own {
        let implied = Item::new(Content::Map(vec![here]), &keys.origin);
        fill(&mut keys, &implied, 1);
    }
    STACK_SHAPE.spell_out(&mut keys);
    STACK_SHAPE.check(&mut keys, report);
    let folder = path.parent().unwrap_or(path);
    for entry in entries(&mut keys).filter(|it| it.key == "path" || it.key == "folder") {
        if let Some(written) = entry.value.scalar() {
            entry.value.content = Content::Text(folder.join(&*written).to_string_lossy().into());
        }
    }
    Some(keys)
}

/// Adds to the map `item` the keys of `from` that it lacks, through `depth` levels of maps.
fn fill(item: &mut Item, from: &Item, depth: usize) {
    let (Content::Map(own), 1..) = (&mut item.content, depth) else { return };
    for entry in from.entries() {
        match own.iter_mut().find(|it| it.key == entry.key) {
            Some(it) => fill(&mut it.value, &entry.value, depth - 1),
            None => own.push(entry.clone()),
        }
    }
}
