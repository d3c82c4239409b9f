//! What a node runs: its stack and its router.

use std::path::Path;

use lightlag_plan::text::quoted;
use lightlag_routing::RouterSpec;

use super::nodes::Settings;
use super::{path_of, stack_config};
use crate::document::Field;
use crate::{Dtn7, Ion, OtherStack, PROFILES, Stack, StackCommand, vocabulary};

const HOOKS: [&str; 6] = ["command", "ready", "begin", "send", "receive", "contact"];

/// A node that names its own software inherits nothing; one that only sets options inherits the rest.
fn applicable(settings: Settings) -> Settings {
    let is_named = |own: Field| own.get("name").or(own.get("command")).is_some();
    Settings {
        defaults: settings.defaults.filter(|_| !settings.own.is_some_and(is_named)),
        ..settings
    }
}

pub(super) fn stack(settings: Settings, folder: &Path) -> Stack {
    let settings = applicable(settings);
    let path = || settings.read("path", |path| path_of(path, folder));
    let config = |index: usize| {
        stack_config::read(settings.inside("config"), Some(PROFILES[index].config_parts))
    };
    let has_hooks = HOOKS.iter().any(|hook| settings.get(hook).is_some());
    let (stack, keys): (_, &[&str]) = match settings.get("name").map(stack_named) {
        Some(None) => return Stack::Builtin,
        None if has_hooks => (Stack::Command(hooks(settings)), &HOOKS),
        None => (Stack::Builtin, &[]),
        Some(Some(index)) => match PROFILES[index].name {
            "builtin" => (Stack::Builtin, &[]),
            "none" => (Stack::None, &[]),
            "command" => (Stack::Command(hooks(settings)), &HOOKS),
            "ion" => (Stack::Ion(Ion { path: path(), config: config(index) }), &["path", "config"]),
            "dtn7" => {
                let routing = settings.read("routing", |it| it.word(vocabulary::DTN7_ROUTING));
                let dtn7 = Dtn7 {
                    path: path(),
                    routing: routing.unwrap_or_default(),
                    config: config(index),
                };
                (Stack::Dtn7(dtn7), &["path", "routing", "config"])
            }
            _ => (
                Stack::Other(OtherStack { index, path: path(), config: config(index) }),
                &["path", "config"],
            ),
        },
    };
    let others =
        HOOKS.into_iter().chain(["path", "routing", "config"]).filter(|key| !keys.contains(key));
    let others: Vec<_> = others.collect();
    settings
        .each()
        .for_each(|layer| layer.forbid(&others, &format!("for stack `{}`", stack.name())));
    stack
}

/// Its place in [`PROFILES`].
fn stack_named(name: Field) -> Option<usize> {
    let word = name.text()?;
    if word.trim().contains(['/', '.', ' ']) {
        let remedy = "to start a program of your own, write `stack: {command: ...}`";
        return name.refuse(format!("unknown stack {}", quoted(&word)), remedy);
    }
    Field { key: "stack", ..name }.word(&vocabulary::STACKS)
}

fn hooks(settings: Settings) -> StackCommand {
    let hook = |key| settings.read(key, Field::string);
    let command = settings.get("command").or_else(|| settings.each().last()?.require("command"));
    StackCommand {
        command: command.and_then(Field::string).unwrap_or_default(),
        ready: hook("ready"),
        begin: hook("begin"),
        send: hook("send"),
        receive: hook("receive"),
        contact: hook("contact"),
    }
}

pub(super) fn router(settings: Settings) -> RouterSpec {
    let settings = applicable(settings);
    let mut spec = match settings.read("name", Field::text) {
        Some(name) => RouterSpec::named(&name.trim().to_lowercase()),
        None if settings.get("command").is_some() => RouterSpec::named("command"),
        None => RouterSpec::default(),
    };
    let options = settings.each().flat_map(Field::entries);
    for option in options.filter(|option| option.key != "name" && !option.item.is_null()) {
        spec.options.insert(option.key.to_owned(), option.item.to_json());
    }
    if let Err(error) = lightlag_routing::check(&spec) {
        let key = error.option.as_deref().unwrap_or("name");
        let culprit =
            settings.each().filter_map(|layer| layer.entries().find(|it| it.key == key)).last();
        if let Some(field) = culprit.or(settings.each().last()) {
            field.refuse::<()>(error.cause, error.remedy);
        }
    }
    spec
}
