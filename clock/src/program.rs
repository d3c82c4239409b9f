//! Whether the library can get into a program, judged from its file.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use nix::unistd::{Pid, getegid, geteuid};

/// The kernel follows no more interpreters than this.
const MOST_INTERPRETERS: usize = 5;
const MOST_BYTES: u64 = 1 << 20;
const MACHINE: u64 = if cfg!(target_arch = "x86_64") { 62 } else { 183 };

/// Why the library cannot get into a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Obstacle {
    /// It loads no library.
    #[error("it is statically linked")]
    Static,
    /// Its runtime calls the kernel directly.
    #[error("it is written in Go, which keeps time without the C library")]
    Go,
    /// The loader ignores `LD_PRELOAD` for it.
    #[error("it is setuid or setgid, so nothing can be preloaded into it")]
    Setuid,
    /// The library is for glibc on this processor.
    #[error("it is built for another C library or another kind of processor")]
    Foreign,
    /// `LD_PRELOAD` does not name the library.
    #[error("it was started with an environment from which LD_PRELOAD had been cleared")]
    Environment,
    /// It runs under `chroot`, say.
    #[error("it was started where the clock's library is out of sight")]
    Hidden,
}

/// What keeps the library out of the program at `path`, or out of a script's interpreter.
pub fn obstacle(path: &Path) -> Option<Obstacle> {
    let user = (geteuid().as_raw(), getegid().as_raw());
    inspect(path, user, |path| File::open(path).ok())
}

/// As [`obstacle`], for a process of another `user` and group, whose files `open` finds.
pub fn inspect(
    path: &Path,
    (user, group): (u32, u32),
    open: impl Fn(&Path) -> Option<File>,
) -> Option<Obstacle> {
    let mut path = path.to_owned();
    for _ in 0..MOST_INTERPRETERS {
        let file = open(&path)?;
        let status = file.metadata().ok().filter(|it| it.is_file() && it.mode() & 0o111 != 0)?;
        let head = read(&file, 0, status.len().min(256))?;
        if let Some(line) = head.strip_prefix(b"#!") {
            let interpreter = line.split(u8::is_ascii_whitespace).find(|word| !word.is_empty())?;
            path = OsStr::from_bytes(interpreter).into();
            continue;
        }
        head.starts_with(b"\x7fELF").then_some(())?;
        let changes = |bit, owner, own| status.mode() & bit != 0 && owner != own;
        if changes(libc::S_ISUID, status.uid(), user) || changes(libc::S_ISGID, status.gid(), group)
        {
            return Some(Obstacle::Setuid);
        }
        // glibc's loader needs no other, and can be run as a program, as `ldd` does.
        let is_loader = path.file_name()?.as_bytes().starts_with(b"ld-linux");
        return inspect_elf(&file, &head).filter(|_| !is_loader);
    }
    None
}

/// The offsets are those of `Elf64_Ehdr`, `Elf64_Shdr` and `Elf64_Phdr` in elf(5).
fn inspect_elf(file: &File, head: &[u8]) -> Option<Obstacle> {
    const CLASS_64: u64 = 2;
    const INTERPRETER: u64 = 3;
    if number(head, 4, 1)? != CLASS_64 || number(head, 18, 2)? != MACHINE {
        return Some(Obstacle::Foreign);
    }
    let section_names = || {
        let at = number(head, 40, 8)?.checked_add(number(head, 62, 2)? * 64)?;
        let section = read(file, at, 64)?;
        read(file, number(&section, 24, 8)?, number(&section, 32, 8)?)
    };
    let is_go = |name: &[u8]| name.starts_with(b".go.") || name.ends_with(b".gopclntab");
    if section_names().is_some_and(|names| names.split(|&byte| byte == 0).any(is_go)) {
        return Some(Obstacle::Go);
    }
    let segments = read(file, number(head, 32, 8)?, number(head, 56, 2)? * 56)?;
    let Some(loader) = segments.chunks(56).find(|it| number(it, 0, 4) == Some(INTERPRETER)) else {
        return Some(Obstacle::Static);
    };
    let loader = read(file, number(loader, 8, 8)?, number(loader, 32, 8)?)?;
    (!String::from_utf8_lossy(&loader).contains("ld-linux")).then_some(Obstacle::Foreign)
}

fn read(file: &File, at: u64, length: u64) -> Option<Vec<u8>> {
    let mut bytes = vec![0; length.min(MOST_BYTES) as usize];
    file.read_exact_at(&mut bytes, at).ok().map(|()| bytes)
}

fn number(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    Some(bytes.get(at..at + size)?.iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// The start of a process's command line, on one line.
pub fn command_line(process: Pid) -> String {
    let words = fs::read(format!("/proc/{process}/cmdline")).unwrap_or_default();
    let words = String::from_utf8_lossy(&words).replace(char::is_control, " ");
    words.trim().chars().take(80).collect()
}
