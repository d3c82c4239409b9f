//! Programs that cannot follow the clock are named.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use lightlag_clock::{Obstacle, Options, obstacle};

use crate::rig::*;

fn complaint(script: &str) -> String {
    let options = Options { spin_limit: Duration::from_millis(300) };
    run(Command::new("sh").args(["-c", script]), options).unwrap_err().to_string()
}

/// A copy of a small dynamic program, changed by `alter`.
fn altered(folder: &tempfile::TempDir, alter: impl FnOnce(&mut Vec<u8>)) -> PathBuf {
    let (mut bytes, path) = (fs::read("/bin/sleep").unwrap(), folder.path().join("altered"));
    alter(&mut bytes);
    fs::write(&path, bytes).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    path
}

fn replace(bytes: &mut [u8], old: &[u8], new: &[u8]) {
    let at = bytes.windows(old.len()).position(|window| window == old).unwrap();
    bytes[at..at + new.len()].copy_from_slice(new);
}

fn drop_the_loader(bytes: &mut [u8]) {
    let segment = bytes[64..].chunks_mut(56).find(|segment| segment[..4] == [3, 0, 0, 0]);
    segment.unwrap()[0] = 0;
}

#[test]
fn a_file_shows_what_is_in_the_way() {
    let folder = tempfile::tempdir().unwrap();
    let found = |alter: fn(&mut Vec<u8>)| obstacle(&altered(&folder, alter));
    assert_eq!(found(|_| {}), None);
    assert_eq!(found(|bytes| drop_the_loader(bytes)), Some(Obstacle::Static));
    assert_eq!(
        found(|bytes| replace(bytes, b".eh_frame_hdr", b".go.buildinfo")),
        Some(Obstacle::Go)
    );
    assert_eq!(found(|bytes| replace(bytes, b"ld-linux", b"ld-musl-")), Some(Obstacle::Foreign));
    assert_eq!(found(|bytes| bytes[4] = 1), Some(Obstacle::Foreign));
    for length in [0, 3, 20, 64, 100] {
        assert_eq!(obstacle(&altered(&folder, |bytes| bytes.truncate(length))), None);
    }
}

#[test]
fn a_static_program_is_named_even_as_a_scripts_interpreter() {
    let folder = tempfile::tempdir().unwrap();
    let (program, script) =
        (altered(&folder, |it| drop_the_loader(it)), folder.path().join("script"));
    fs::write(&script, format!("#!{} 1\n", program.display())).unwrap();
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
    for name in ["altered", "script"] {
        let said = complaint(&format!("cd {}; ./{name}", folder.path().display()));
        assert_eq!(
            said,
            format!("`./{name}` cannot follow the virtual clock: it is statically linked")
        );
    }
}

#[test]
fn a_cleared_environment_is_named() {
    for script in ["env -i /bin/date", "unset LD_PRELOAD; /bin/date", "LD_PRELOAD= /bin/date"] {
        let said = complaint(script);
        assert!(said.starts_with("`/bin/date`") && said.contains("LD_PRELOAD"), "{said}");
    }
}

#[test]
fn a_process_that_spins_is_named() {
    for script in ["while :; do :; done", "while :; do (:); done"] {
        let said = complaint(script);
        assert!(
            said.starts_with(&format!("`sh -c {script}` has kept the virtual clock")),
            "{said}"
        );
    }
}

/// glibc's own function, which the library has not replaced.
fn bypassing<F>(name: &std::ffi::CStr) -> F {
    unsafe {
        let glibc = libc::dlopen(c"libc.so.6".as_ptr(), libc::RTLD_NOW | libc::RTLD_NOLOAD);
        std::mem::transmute_copy(&libc::dlsym(glibc, name.as_ptr()))
    }
}

#[test]
fn a_wait_that_bypasses_the_library_is_named() {
    let outcome = inside(|| _ = bypassing::<extern "C" fn(u32) -> u32>(c"sleep")(3600));
    for said in outcome.into_iter().map(|outcome| outcome.unwrap_err().to_string()) {
        assert!(said.ends_with("it calls the kernel's `clock_nanosleep` directly"), "{said}");
    }
}

#[test]
fn a_timer_that_bypasses_the_library_is_named() {
    let outcome = inside(|| _ = bypassing::<extern "C" fn(u32, u32) -> u32>(c"ualarm")(999_999, 0));
    for said in outcome.into_iter().map(|outcome| outcome.unwrap_err().to_string()) {
        assert!(said.ends_with("it calls the kernel's `setitimer` directly"), "{said}");
    }
}

on_the_clock! {
    a_bypassing_wait_that_ends_at_once_is_let_be => {
        let mut writable = libc::pollfd { fd: 1, events: libc::POLLOUT, revents: 0 };
        let poll = bypassing::<extern "C" fn(&mut libc::pollfd, usize, i32) -> i32>(c"poll");
        assert_eq!(poll(&mut writable, 1, HOUR_MS), 1);
        hour_then(0, || libc::sleep(3600));
    };
    there_is_no_io_uring => {
        let made = libc::syscall(libc::SYS_io_uring_setup, 1, &mut [0_u64; 16]);
        assert_eq!((made, errno()), (-1, libc::ENOSYS));
    };
}
