//! Looks at a program, and its environment, as a thread is about to execute it.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use nix::fcntl::{OFlag, OpenHow, ResolveFlag, openat2};
use nix::unistd::Pid;

use crate::files::LIBRARY;
use crate::program::{Obstacle, inspect};

const PRELOAD: &[u8] = b"LD_PRELOAD=";
const MOST_VARIABLES: u64 = 100_000;

/// A thread that is stopped in `execve` or `execveat`.
pub struct Caller {
    /// Its folder in `/proc`.
    folder: PathBuf,
    memory: File,
    root: File,
}

impl Caller {
    pub fn open(thread: Pid) -> Option<Self> {
        let folder = PathBuf::from(format!("/proc/{thread}"));
        let (memory, root) = (File::open(folder.join("mem")), File::open(folder.join("root")));
        Some(Self { folder, memory: memory.ok()?, root: root.ok()? })
    }

    /// The program, if it is out of the library's reach. `at` is the place of its path in `arguments`.
    pub fn obstacle(&self, arguments: [u64; 6], at: usize) -> Option<(PathBuf, Obstacle)> {
        let mut path = PathBuf::from(OsStr::from_bytes(&self.string(arguments[at])?));
        if at > 0 && arguments[0] as i32 != libc::AT_FDCWD {
            let folder = Path::new("/proc/self/fd").join((arguments[0] as i32).to_string());
            path = folder.join(path).components().collect();
        }
        // A shell tries each folder of its PATH.
        self.open_file(&path)?
            .metadata()
            .ok()
            .filter(|it| it.is_file() && it.mode() & 0o111 != 0)?;
        let own = inspect(&path, self.user()?, |path| self.open_file(path));
        let obstacle = own.or_else(|| match self.library(arguments[at + 2]) {
            None => Some(Obstacle::Environment),
            Some(library) => self.open_file(&library).is_none().then_some(Obstacle::Hidden),
        });
        Some((path, obstacle?))
    }

    /// As the caller would find it, among its own mounts.
    fn open_file(&self, path: &Path) -> Option<File> {
        // Opening a named pipe must not wait for a writer.
        let how = OpenHow::new().flags(OFlag::O_RDONLY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK);
        let found = match path.strip_prefix("/proc/self") {
            Ok(own) => openat2(nix::fcntl::AT_FDCWD, &self.folder.join(own), how),
            Err(_) if path.is_relative() => {
                openat2(nix::fcntl::AT_FDCWD, &self.folder.join("cwd").join(path), how)
            }
            Err(_) => openat2(&self.root, path, how.resolve(ResolveFlag::RESOLVE_IN_ROOT)),
        };
        found.ok().map(File::from)
    }

    /// Its real user and group.
    fn user(&self) -> Option<(u32, u32)> {
        let status = fs::read(self.folder.join("status")).ok()?;
        let status = String::from_utf8_lossy(&status);
        let first = |name| {
            let numbers = status.lines().find_map(|line| line.strip_prefix(name))?;
            numbers.split_ascii_whitespace().next()?.parse().ok()
        };
        first("Uid:").zip(first("Gid:"))
    }

    /// The clock's library, as the environment at `address` names it.
    fn library(&self, address: u64) -> Option<PathBuf> {
        let variable = |place: u64| {
            let mut pointer = [0; 8];
            self.memory.read_exact_at(&mut pointer, address.checked_add(8 * place)?).ok()?;
            Some(u64::from_ne_bytes(pointer)).filter(|&pointer| pointer != 0)
        };
        let is_preload = |&address: &u64| {
            let mut start = [0; PRELOAD.len()];
            self.memory.read_exact_at(&mut start, address).is_ok() && start == PRELOAD
        };
        let value = self.string((0..MOST_VARIABLES).map_while(variable).find(is_preload)?)?;
        let paths = value.get(PRELOAD.len()..)?.split(|byte| b": ".contains(byte));
        paths
            .map(|path| PathBuf::from(OsStr::from_bytes(path)))
            .find(|path| path.ends_with(LIBRARY))
    }

    fn string(&self, address: u64) -> Option<Vec<u8>> {
        let mut bytes = vec![0; libc::PATH_MAX as usize];
        self.memory.read_at(&mut bytes, address).ok()?;
        bytes.truncate(bytes.iter().position(|&byte| byte == 0)?);
        Some(bytes)
    }
}
