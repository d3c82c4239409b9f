//! What the clock cannot do is refused, and named.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::{EARTH_AND_MARS, run, run_on_earth};
use crate::harness::Scratch;

/// `sleep` without its loader, which is how a static program looks.
fn write_static_program(scratch: &Scratch, name: &str) {
    let mut bytes = fs::read("/bin/sleep").unwrap();
    bytes[64..].chunks_mut(56).find(|segment| segment[..4] == [3, 0, 0, 0]).unwrap()[0] = 0;
    fs::set_permissions(scratch.write(name, bytes), fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn what_is_known_beforehand_exits_2_and_starts_nothing() {
    let scratch = Scratch::new();
    write_static_program(&scratch, "nap");
    let is_static =
        ["in node earth, `", "/nap` cannot follow", "statically linked", "--clock wall"];
    run_on_earth(&scratch, "./nap 1", &[]).exits(2).complains(&is_static);
    scratch
        .lightlag(&["check", "scenario.yaml", "--set", "clock=virtual"])
        .exits(2)
        .complains(&is_static);
    run_on_earth(&scratch, "env -i sleep 1", &[]).exits(2).complains(&["/sleep`", "LD_PRELOAD"]);

    write_static_program(&scratch, "dtnd");
    let dtn7 = ["--set", "defaults.stack={name: dtn7, path: .}"];
    run(&scratch, EARTH_AND_MARS, &dtn7).exits(2).complains(&["dtnd`", "statically linked"]);
    run(&scratch, EARTH_AND_MARS, &["--engine", "kernel"]).exits(2).complains(&["--engine user"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn what_shows_only_later_exits_3_even_if_the_script_goes_on() {
    let scratch = Scratch::new();
    write_static_program(&scratch, "nap");
    for (script, complaint) in [
        ("sleep 600; ./nap 1; true", "`./nap` cannot follow the virtual clock: it is statically"),
        (
            "sleep 600; env -i /bin/date; true",
            "`/bin/date` cannot follow the virtual clock: it was",
        ),
        ("sleep 600; while :; do :; done", "while :; do :; done` has kept the virtual clock still"),
    ] {
        run_on_earth(&scratch, script, &["--set", "tolerance.spin=300ms"]).exits(3);
        let summary = scratch.summary("out");
        let detail = summary["detail"].as_str().unwrap();
        assert!(detail.starts_with("in node earth, ") && detail.contains(complaint), "{detail}");
        assert_eq!((&summary["outcome"], &summary["end_s"]), (&"invalid".into(), &600.0.into()));
    }
}

#[test]
fn a_setuid_program_is_refused_if_it_would_change_the_user() {
    let scratch = Scratch::new();
    let program = scratch.write("nap", fs::read("/bin/sleep").unwrap());
    let set_bit = || fs::set_permissions(&program, fs::Permissions::from_mode(0o4755)).unwrap();
    set_bit();
    run_on_earth(&scratch, "./nap 3600", &[]).exits(0);
    // Only root can give a file away.
    if std::os::unix::fs::chown(&program, Some(1), None).is_ok() {
        set_bit();
        run_on_earth(&scratch, "./nap 3600", &[]).exits(2).complains(&["setuid"]);
    }
}

#[test]
fn doctor_tries_the_clock() {
    let said = Scratch::new().lightlag(&["doctor"]).exits(0).stdout;
    assert!(said.contains("ok      virtual clock"), "{said}");
}
