//! Nothing of the user's is removed, overwritten or written through.

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::time::{Duration, SystemTime};

use crate::harness::{Finished, Scratch, real_time};
use crate::lifecycle::BRIEF_PAIR;

const WRITER: &str = "
tolerance: {lateness: 10s}
commands: [{name: write, node: a, run: 'mkdir -p deep; echo x >> deep/state; ln -s /etc link'}]";

fn force(scratch: &Scratch, verb: &str, scenario: &str, more: &[&str]) -> Finished {
    let _turn = (verb == "run").then(real_time);
    scratch.lightlag(&[&[verb, scenario, "--out", "out", "--force"], more].concat())
}

/// Writes files that are plainly later than any run so far.
fn keep(scratch: &Scratch, names: &[&str]) {
    for name in names {
        let file = File::open(scratch.write(name, "mine")).unwrap();
        file.set_modified(SystemTime::now() + Duration::from_secs(1)).unwrap();
    }
}

#[track_caller]
fn assert_kept(scratch: &Scratch, names: &[&str]) {
    names.iter().for_each(|name| assert_eq!(scratch.read(name), "mine"));
}

#[test]
fn force_never_removes_an_input() {
    let scratch = Scratch::new();
    scratch.simulate(BRIEF_PAIR, &[]).exits(0);
    let edited = scratch.read("out/scenario.yaml") + "# my edit\n";
    scratch.write("out/scenario.yaml", &edited);
    symlink("out/scenario.yaml", scratch.path("alias.yaml")).unwrap();
    scratch.write("out/bundles.csv", "time,from,to\n0,a,b\n");
    let table = ["--set", "traffic=[{file: out/bundles.csv}]"];
    for (scenario, more) in
        [("out/scenario.yaml", &[][..]), ("alias.yaml", &[]), ("scenario.yaml", &table)]
    {
        force(&scratch, "simulate", scenario, more).exits(2).complains(&["an input of the run"]);
    }
    assert_eq!(scratch.read("out/scenario.yaml"), edited);
    assert_eq!(scratch.summary("out")["outcome"], "passed");

    scratch.write("out/mine.yaml", BRIEF_PAIR);
    let mine = ["out/pcap/field.pcap", "out/logs/notes.txt", "out/nodes/a/notes.txt"];
    keep(&scratch, &mine);
    force(&scratch, "simulate", "out/mine.yaml", &[]).exits(0);
    assert_kept(&scratch, &mine);
    assert_eq!(scratch.read("out/mine.yaml"), BRIEF_PAIR);
}

#[test]
fn force_removes_all_that_a_run_wrote_and_nothing_else_with_or_without_its_list() {
    for has_list in [true, false] {
        let scratch = Scratch::new();
        let age = || has_list || fs::remove_file(scratch.path("out/.written")).is_ok();
        scratch.write("s.yaml", format!("{BRIEF_PAIR}{WRITER}"));
        force(&scratch, "run", "s.yaml", &["--pcap"]).exits(0);
        let mine = ["out/pcap/b+a.pcap", "out/logs/a/notes.log", "out/nodes/c/notes.txt"];
        keep(&scratch, &mine);
        assert!(age());
        force(&scratch, "run", "s.yaml", &["--pcap"]).exits(0);
        assert_eq!(scratch.read("out/nodes/a/deep/state"), "x\n");

        // The node's programs could overwrite this one, so they are not started.
        keep(&scratch, &["out/nodes/a/deep/notes.txt"]);
        assert!(age());
        force(&scratch, "run", "s.yaml", &[]).exits(2).complains(&["nodes/a/deep/notes.txt"]);
        assert_eq!(scratch.summary("out")["outcome"], "passed");

        force(&scratch, "simulate", "s.yaml", &[]).exits(0);
        assert_kept(&scratch, &[&mine[..], &["out/nodes/a/deep/notes.txt"]].concat());
        for gone in [
            "pcap/a+b.pcap",
            "logs/a/write.log",
            "logs/b",
            "nodes/a/deep/state",
            "nodes/a/link",
            "nodes/b",
        ] {
            assert!(scratch.path("out").join(gone).symlink_metadata().is_err(), "{gone}");
        }
    }
}

#[test]
fn no_command_writes_through_a_link_in_a_results_folder() {
    let files = [
        ".partial",
        ".written",
        "summary.json",
        "report.html",
        "events.jsonl",
        "logs/a/node.log",
        "pcap/a+b.pcap",
        "nodes/a/node.json",
    ];
    for name in files.into_iter().chain(["logs", "logs/a", "nodes", "nodes/b", "pcap"]) {
        let scratch = Scratch::new();
        scratch.simulate(BRIEF_PAIR, &[]).exits(0);
        keep(&scratch, &["home/file"]);
        let link = scratch.path("out").join(name);
        let plant = || {
            let _ = fs::remove_file(&link);
            fs::create_dir_all(link.parent().unwrap()).unwrap();
            symlink(scratch.path(if files.contains(&name) { "home/file" } else { "home" }), &link)
                .unwrap();
        };
        plant();
        if name != "events.jsonl" {
            scratch.lightlag(&["report", "out"]).exits(0);
            plant();
        }
        if name == ".partial" {
            force(&scratch, "simulate", "scenario.yaml", &[]).exits(0);
        } else {
            force(&scratch, "run", "scenario.yaml", &["--pcap"]).exits(2).complains(&[name]);
        }
        assert_kept(&scratch, &["home/file"]);
        assert_eq!(fs::read_dir(scratch.path("home")).unwrap().count(), 1, "{name}");
    }
}

#[test]
fn a_sweep_keeps_the_users_files_and_follows_no_link() {
    let scratch = Scratch::new();
    scratch.write("s.yaml", BRIEF_PAIR);
    scratch.write("sweep.yaml", "scenario: s.yaml\nseeds: 1");
    force(&scratch, "sweep", "sweep.yaml", &[]).exits(0);
    let mut cases = fs::read_dir(scratch.path("out/cases")).unwrap().map(|it| it.unwrap().path());
    let case = cases.find(|path| path.is_dir()).unwrap().display().to_string();
    let notes = format!("{case}/notes.txt");
    keep(&scratch, &[&notes, "home/file"]);

    scratch.write("inside.yaml", format!("scenario: {case}/scenario.yaml\nseeds: 2"));
    force(&scratch, "sweep", "inside.yaml", &[]).exits(2).complains(&["among its results"]);
    for name in ["out/slurm", "out/cases/other.log", "out/scenarios/other.yaml.part"] {
        symlink(scratch.path("home"), scratch.path(name)).unwrap();
        force(&scratch, "sweep", "sweep.yaml", &[]).exits(2).complains(&[name, "symbolic link"]);
        fs::remove_file(scratch.path(name)).unwrap();
    }

    symlink(scratch.path("home/file"), scratch.path("out/report.html.part")).unwrap();
    force(&scratch, "sweep", "sweep.yaml", &["--set", "name=changed"]).exits(0);
    assert_kept(&scratch, &[&notes, "home/file"]);
    assert_eq!(fs::read_dir(&case).unwrap().count(), 1);
    // The first case runs again, and needs its folder.
    force(&scratch, "sweep", "sweep.yaml", &[]).exits(0);
    assert_kept(&scratch, &[&format!("{case}.kept-1/notes.txt")]);
}
