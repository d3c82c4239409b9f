//! The programs and files that a scenario names, which must be found from inside a node.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::{env, fs, io};

use lightlag_plan::OrCannot;
use lightlag_scenario::{Node, Scenario};

use super::mounts::PRIVATE;
use crate::folders::Folders;

/// The host's paths that a node needs and that its private folders would hide. None is inside
/// another.
pub fn reachable(scenario: &Scenario, folders: &Folders) -> Vec<PathBuf> {
    let mut named: BTreeSet<PathBuf> = folders.all().into();
    named.insert(scenario.folder.clone());
    named.extend(env::current_exe());
    for list in ["PATH", "LD_LIBRARY_PATH", "PYTHONPATH"].into_iter().filter_map(env::var_os) {
        named.extend(env::split_paths(&list).filter(|path| path.is_absolute()));
    }
    named.extend(env::var_os("VIRTUAL_ENV").map(PathBuf::from));
    for node in &scenario.nodes {
        named.extend(node.stack.path().map(|path| scenario.folder.join(path)));
        let own = node.stack.folder().unwrap_or(&scenario.folder);
        named.insert(own.to_owned());
        named.extend(scripts(scenario, node).flat_map(words).map(
            |word| match word.split_once('/') {
                Some((variable, rest)) if variable.contains("LIGHTLAG_STACK_DIR") => own.join(rest),
                _ => scenario.folder.join(after_variable(word).unwrap_or(word)),
            },
        ));
    }
    // An installed program looks for its libraries beside its `bin`.
    let beside = named.iter().filter(|path| path.ends_with("bin"));
    let libraries: Vec<_> = beside.map(|path| path.with_file_name("lib")).collect();
    named.extend(libraries);
    outermost_hidden(named)
}

fn outermost_hidden(named: BTreeSet<PathBuf>) -> Vec<PathBuf> {
    let is_private = |path: &Path| PRIVATE.iter().any(|folder| path == Path::new(folder));
    let mut hidden = BTreeSet::new();
    for path in named {
        let Ok(real) = fs::canonicalize(&path) else { continue };
        if is_private(&real) {
            continue;
        }
        let is_direct = !path.components().any(|part| part == Component::ParentDir);
        let both = [real].into_iter().chain(is_direct.then_some(path));
        hidden.extend(both.filter(|path| path.ancestors().skip(1).any(is_private)));
    }
    let mut outermost: Vec<_> = hidden.into_iter().collect();
    outermost.dedup_by(|inner, outer| inner.starts_with(outer));
    outermost
}

/// Links into a node's `working` folder what its scripts name relative to the scenario's file.
pub fn link_into(working: &Path, scenario: &Scenario, node: &Node) -> io::Result<()> {
    let scripts: Vec<_> = scripts(scenario, node).collect();
    for word in relative_inputs(&scripts) {
        let mut parts = Path::new(word).components().filter(|part| *part != Component::CurDir);
        let Some(Component::Normal(first)) = parts.next() else { continue };
        let (whole, source) = (scenario.folder.join(word), scenario.folder.join(first));
        // A bare word that happens to be a folder's name is more likely a node's.
        let is_meant = whole.is_file() || (word.contains('/') && whole.is_dir());
        let link = working.join(first);
        if is_meant && !working.starts_with(&source) && link.symlink_metadata().is_err() {
            std::os::unix::fs::symlink(source, &link)
                .or_cannot(format_args!("create {}", link.display()))?;
        }
    }
    Ok(())
}

/// The words of `scripts`, less those that are redirected into or also given with their folder:
/// such a name is meant for the node's own file, and must not overwrite the user's.
fn relative_inputs<'a>(scripts: &[&'a str]) -> BTreeSet<&'a str> {
    let all = || scripts.iter().flat_map(|script| words(script));
    let redirections = scripts.iter().flat_map(|script| script.split('>').skip(1));
    let written = redirections.filter_map(|rest| words(rest).next());
    let placed = all().filter(|word| word.starts_with(['/', '$']));
    let own: BTreeSet<_> = written.chain(placed).map(|word| Path::new(word).file_name()).collect();
    all().filter(|word| !own.contains(&Path::new(word).file_name())).collect()
}

/// Every shell script that runs in `node`.
fn scripts<'a>(scenario: &'a Scenario, node: &'a Node) -> impl Iterator<Item = &'a str> {
    let commands = scenario.commands.iter().filter(|command| command.node == node.id);
    let options = node.router.options.values().filter_map(|option| option.as_str());
    commands.map(|command| command.run.as_str()).chain(node.stack.scripts()).chain(options)
}

/// Whatever in `script` could be a path. Most are not, and name nothing that exists.
fn words(script: &str) -> impl Iterator<Item = &str> {
    let ends_word = |letter: char| letter.is_whitespace() || "\"'`;&|<>()=:,".contains(letter);
    let quoted = ['"', '\''].into_iter().flat_map(|quote| script.split(quote).skip(1).step_by(2));
    script.split(ends_word).chain(quoted).filter(|word| !word.is_empty())
}

/// The `probe.py` of `$LIGHTLAG_SCENARIO_DIR/probe.py`.
fn after_variable(word: &str) -> Option<&str> {
    let (variable, rest) = word.split_once('/')?;
    variable.contains("LIGHTLAG_SCENARIO_DIR").then_some(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_found_in_options_and_quotes() {
        let found: Vec<_> = words("a --in=/tmp/x;b '/tmp/two words'|c").collect();
        assert!(found.contains(&"/tmp/x") && found.contains(&"/tmp/two words"), "{found:?}");
    }

    #[test]
    fn a_name_that_is_written_to_is_no_input() {
        let scripts = ["./probe.sh >> out.txt", "cp $LIGHTLAG_SCENARIO_DIR/a.conf a.conf"];
        assert_eq!(relative_inputs(&scripts), ["./probe.sh", "cp"].into());
    }

    #[test]
    fn only_the_outermost_of_what_exists_and_would_be_hidden_is_kept() {
        let folder = tempfile::tempdir_in("/tmp").unwrap();
        let inner = folder.path().join("inner");
        fs::create_dir(&inner).unwrap();
        let missing = folder.path().with_extension("missing");
        let named = [folder.path(), &inner, &missing, Path::new("/tmp/"), Path::new("/etc")];
        assert_eq!(outermost_hidden(named.map(PathBuf::from).into()), [folder.path()]);
    }
}
