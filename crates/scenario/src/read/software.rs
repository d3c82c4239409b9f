//! What a node runs: its stack and its router.

use std::path::Path;
use std::time::Duration;

use lightlag_plan::text::quoted;
use lightlag_routing::RouterSpec;

use super::nodes::Settings;
use super::{path_of, stack_config};
use crate::document::Field;
use crate::{
    DECLARED_FLAGS, DECLARED_LIMITS, DeclaredProfile, Dtn7, Ion, LayerVersion, Layers, OtherStack,
    PROFILES, Stack, StackCommand, StackDriver, vocabulary,
};

const HOOKS: [&str; 6] = ["command", "ready", "begin", "send", "receive", "contact"];
/// The keys of a stack whose configuration is generated.
const ADAPTED: [&str; 2] = ["path", "config"];
/// The keys of a stack of the user's own.
const OWN: [&str; 2] = ["profile", "folder"];

/// A node that names its own software inherits nothing; one that only sets options inherits the rest.
fn applicable(settings: Settings) -> Settings {
    let is_named =
        |own: Field| ["name", "command", "driver"].iter().any(|key| own.get(key).is_some());
    Settings {
        defaults: settings.defaults.filter(|_| !settings.own.is_some_and(is_named)),
        ..settings
    }
}

pub(super) fn stack(settings: Settings, folder: &Path) -> Stack {
    let settings = applicable(settings);
    let place = |key| settings.read(key, |path| path_of(path, folder));
    let name = match settings.get("name").map(stack_named) {
        Some(None) => return Stack::Builtin,
        Some(Some(index)) => PROFILES[index].name,
        None if settings.get("driver").is_some() => "driver",
        None if HOOKS.iter().any(|hook| settings.get(hook).is_some()) => "command",
        None => "builtin",
    };
    let index = PROFILES.iter().position(|profile| profile.name == name).unwrap_or_default();
    let config =
        || stack_config::read(settings.inside("config"), Some(PROFILES[index].config_parts));
    let profile = || declared(settings.inside("profile"));
    let (stack, keys): (_, &[&[&str]]) = match name {
        "builtin" => (Stack::Builtin, &[]),
        "none" => (Stack::None, &[]),
        "command" => {
            let hooks =
                StackCommand { profile: profile(), folder: place("folder"), ..hooks(settings) };
            (Stack::Command(hooks), &[&HOOKS, &OWN])
        }
        "driver" => {
            let driver = StackDriver {
                command: script(settings, "driver"),
                path: place("path"),
                config: stack_config::read(settings.inside("config"), None),
                profile: profile(),
                folder: place("folder"),
            };
            (Stack::Driver(driver), &[&["driver"], &ADAPTED, &OWN])
        }
        "ion" => (Stack::Ion(Ion { path: place("path"), config: config() }), &[&ADAPTED]),
        "dtn7" => {
            let routing = settings.read("routing", |it| it.word(vocabulary::DTN7_ROUTING));
            let dtn7 = Dtn7 {
                path: place("path"),
                routing: routing.unwrap_or_default(),
                config: config(),
            };
            (Stack::Dtn7(dtn7), &[&ADAPTED, &["routing"]])
        }
        _ => {
            (Stack::Other(OtherStack { index, path: place("path"), config: config() }), &[&ADAPTED])
        }
    };
    let mut others = [&HOOKS[..], &ADAPTED, &OWN, &["routing", "driver"]].concat();
    others.retain(|key| !keys.iter().any(|group| group.contains(key)));
    settings.each().for_each(|layer| layer.forbid(&others, &format!("for stack `{name}`")));
    stack
}

fn layer(field: Field) -> Option<LayerVersion> {
    let word = field.text()?;
    if ["tcp", "tcpcl"].iter().any(|vague| vocabulary::is_same_word(vague, &word)) {
        return field.refuse(
            "TCPCL's two versions cannot talk to each other",
            "write tcpclv3, tcpclv4 or both",
        );
    }
    field.word(vocabulary::LAYERS)
}

fn declared(profile: Settings) -> DeclaredProfile {
    let layers = |list: Field| {
        let layers = list.each(layer)?;
        list.check(!layers.is_empty(), "needs at least one convergence layer")?;
        // It recurses, and a list may repeat itself.
        let known = vocabulary::LAYERS.iter().map(|(_, layer)| *layer);
        Some(Layers::of(&known.filter(|layer| layers.contains(layer)).collect::<Vec<_>>()))
    };
    let reaction = profile.read("reaction", Field::finite_span);
    DeclaredProfile {
        title: profile.read("title", Field::name),
        layers: profile.read("layers", layers),
        flags: DECLARED_FLAGS.map(|(key, _)| profile.read(key, Field::flag)),
        limits: DECLARED_LIMITS.map(|(key, _)| profile.read(key, Field::size)),
        reaction: reaction.map(|span| Duration::from_nanos(span.nanos().unsigned_abs())),
        memory: profile.read("memory", Field::size),
    }
}

/// Its place in [`PROFILES`].
fn stack_named(name: Field) -> Option<usize> {
    let word = name.text()?;
    if word.trim().contains(['/', '.', ' ']) {
        let remedy = "for a stack of your own, write `stack: {command: ...}`, `{driver: ...}` or `{file: ...}`";
        return name.refuse(format!("unknown stack {}", quoted(&word)), remedy);
    }
    Field { key: "stack", ..name }.word(&vocabulary::STACKS)
}

fn hooks(settings: Settings) -> StackCommand {
    let hook = |key| settings.read(key, Field::string);
    StackCommand {
        command: script(settings, "command"),
        ready: hook("ready"),
        begin: hook("begin"),
        send: hook("send"),
        receive: hook("receive"),
        contact: hook("contact"),
        ..StackCommand::default()
    }
}

/// One that the stack cannot do without.
fn script<'a>(settings: Settings<'a>, key: &'a str) -> String {
    let script = settings.get(key).or_else(|| settings.each().last()?.require(key));
    script.and_then(Field::string).unwrap_or_default()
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
