//! A stack of the user's own: its declared profile, and the file that holds it.

use std::time::Duration;

use lightlag_plan::Bytes;
use lightlag_scenario::{Loaded, Stack};
use serde_json::json;

use crate::{PAIR, assert_refused, folder, load_path, saved_alike, scenario, shown};

const MINE: &str = "\
driver: run it
path: bin
config: {level: 1, peers: [x]}
profile:
  title: Mine
  layers: [TCPCLv4, mtcp]
  accepts_fragments: no
  largest_payload: 1MB
  reaction: 250ms
";

/// With `stack` as `mine.yaml`, beside a scenario that ends with `rest`.
fn load(stack: &[u8], rest: &str) -> Result<Loaded, Vec<lightlag_plan::Problem>> {
    let yaml = format!("links: {{between: [a, b], rate: 1Mbit/s}}\n{rest}");
    let home = folder(&[("scenario.yaml", yaml)]);
    std::fs::create_dir(home.path().join("stacks")).unwrap();
    std::fs::write(home.path().join("stacks/mine.yaml"), stack).unwrap();
    load_path(&home.path().join("scenario.yaml"))
}

const EVERYWHERE: &str = "nodes: [a, b]\ndefaults: {stack: {file: stacks/mine.yaml}}";

#[test]
fn a_stack_file_is_read_from_its_own_folder_and_saved_without_it() {
    let nodes = "defaults: {stack: ion}
nodes:
  a: {stack: {file: stacks/mine.yaml}}
  b: {stack: {file: stacks/mine.yaml, config: {level: 2}, profile: {reaction: 2s}}}";
    let it = saved_alike(load(MINE.as_bytes(), nodes)).scenario;
    assert!(!it.to_yaml().contains("mine.yaml"));
    assert!(it.sources.paths().any(|path| path.ends_with("stacks/mine.yaml")));
    for (node, level, reaction) in [(0, 1, 250), (1, 2, 2000)] {
        let stack = &it.nodes[node].stack;
        assert_eq!((stack.title(), stack.scripts()), ("Mine", vec!["run it"]));
        assert_eq!(stack.folder(), Some(&*it.folder.join("stacks")));
        assert_eq!(stack.path(), Some(&*it.folder.join("stacks/bin")));
        assert_eq!(json!(stack.config().parts()), json!({"level": level, "peers": ["x"]}));
        let profile = stack.profile();
        assert_eq!(profile.reaction, Duration::from_millis(reaction));
        assert_eq!(profile.largest_payload, Some(Bytes(1_000_000)));
        assert!(!profile.accepts_fragments && !profile.reassembles && profile.fragments);
        assert_eq!(profile.layers.names().collect::<Vec<_>>(), ["TCPCLv4", "mtcp"]);
    }
}

#[test]
fn a_stack_file_may_be_saved_as_windows_does_and_may_name_any_stack() {
    let profile = |bytes: &[u8]| load(bytes, EVERYWHERE).unwrap().scenario.nodes[0].stack.profile();
    let windows = format!("\u{feff}{}", MINE.replace('\n', "\r\n"));
    let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!([profile(windows.as_bytes()), profile(&utf16)], [profile(MINE.as_bytes()); 2]);
    assert_eq!(profile(b"{name: ion, config: {bprc: w 1}}").name, "ion");
    assert!(profile(b"{command: x, profile: {floods: true}}").replicates);
}

#[test]
fn a_fault_in_a_stack_file_is_shown_at_its_line() {
    for (text, line, phrase) in [
        ("driver: x\nprofile:\n  layer: [udp]", 3, "layers"),
        ("driver: x\nprofile:\n  layers: [tcp]", 3, "tcpclv4"),
        ("driver: x\nprofile: {layers: []}", 2, "at least one"),
        ("driver: x\nsend: y", 2, "no meaning for stack `driver`"),
        ("name: ion\nprofile: {floods: true}", 2, "no meaning for stack `ion`"),
        ("driver: x\nfile: mine.yaml", 2, "cannot name another"),
        ("- driver", 1, "not a stack file"),
    ] {
        let problems = load(text.as_bytes(), EVERYWHERE).unwrap_err();
        let [problem] = &problems[..] else { panic!("{}", shown(&problems)) };
        assert!(problem.place.file.as_ref().unwrap().ends_with("mine.yaml"), "{problem}");
        assert!(
            problem.place.line == Some(line) && problem.to_string().contains(phrase),
            "{problem}"
        );
    }
    let absent = "nodes: {a: {stack: {file: other.yaml}}, b: {}}";
    assert_refused(load(b"", absent), "there is no stack file");
}

#[test]
fn each_key_of_a_profile_changes_it() {
    let schema = lightlag_scenario::json_schema();
    let stack = &schema["properties"]["defaults"]["properties"]["stack"]["anyOf"][1];
    let keys = stack["properties"]["profile"]["properties"].as_object().unwrap();
    let with = |keys: &str| -> Stack {
        let yaml = format!("{PAIR}defaults: {{stack: {{driver: x, profile: {{{keys}}}}}}}");
        scenario(&yaml).nodes.remove(0).stack
    };
    let mut seen = vec![with("").profile()];
    for (key, shape) in keys.iter().filter(|(key, _)| *key != "title") {
        let values = match key.as_str() {
            "layers" => ["udp"; 2],
            "reaction" => ["7s"; 2],
            _ if shape["type"] == "boolean" => ["true", "false"],
            _ => ["7kB"; 2],
        };
        let profiles = values.map(|value| with(&format!("{key}: {value}")).profile());
        seen.push(profiles.into_iter().find(|it| !seen.contains(it)).expect(key));
    }
}
