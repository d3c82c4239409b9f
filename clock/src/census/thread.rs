//! One thread, as `/proc` shows it.

use std::cell::OnceCell;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::time::Duration;

use nix::unistd::Pid;

use super::prompter::{Answer, Prompter};

/// How the preloaded library names a thread or a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Owner {
    /// The inode of its PID namespace.
    pub namespace: u64,
    /// Its number there.
    pub id: u32,
}

/// Its files stay open, since opening them costs more than reading them.
pub struct Thread {
    pub id: Pid,
    pub owner: Owner,
    stat: File,
    wchan: File,
    children: File,
    syscall: OnceCell<Option<File>>,
}

/// The text of a `stat` file.
pub struct Stat {
    text: [u8; 512],
    /// Where the name ends. It may itself hold brackets.
    bracket: usize,
}

/// `None` for the error of a thread that has ended.
pub fn unless_gone<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if matches!(error.raw_os_error(), Some(libc::ENOENT | libc::ESRCH)) => Ok(None),
        other => other.map(Some),
    }
}

pub fn namespace_of(thread: Pid) -> io::Result<u64> {
    Ok(fs::metadata(format!("/proc/{thread}/ns/pid"))?.ino())
}

impl Thread {
    pub fn open(process: Pid, id: Pid) -> io::Result<Self> {
        let file = |name| format!("/proc/{process}/task/{id}/{name}");
        let status = fs::read(file("status"))?;
        let status = String::from_utf8_lossy(&status);
        let numbers = status.lines().find_map(|line| line.strip_prefix("NSpid:"));
        let inner = numbers.and_then(|all| all.split_ascii_whitespace().last()?.parse().ok());
        // A thread that is being released has no namespace to show, and may be refused as another's.
        let namespace = namespace_of(id).unwrap_or(0);
        Ok(Self {
            id,
            owner: Owner { namespace, id: inner.unwrap_or(0) },
            stat: File::open(file("stat"))?,
            wchan: File::open(file("wchan"))?,
            children: File::open(file("children"))?,
            syscall: OnceCell::new(),
        })
    }

    pub fn stat(&self) -> io::Result<Stat> {
        let mut text = [0; 512];
        self.stat.read_at(&mut text, 0)?;
        // The name is short, and no later field has a bracket.
        let bracket = text[..128].iter().rposition(|&byte| byte == b')');
        Ok(Stat { text, bracket: bracket.ok_or(io::Error::from_raw_os_error(libc::ESRCH))? })
    }

    /// Whether it is off the run queue. The kernel says where a thread waits only then.
    pub fn is_blocked(&self) -> bool {
        let mut text = [0; 2];
        self.wchan.read_at(&mut text, 0).is_ok_and(|length| length == text.len() && text[0] != b'0')
    }

    /// Whether it is asleep, and not just about to be: a thread sets its state before it sleeps,
    /// and may be preempted in between.
    pub fn is_asleep(&self, prompter: &mut Prompter) -> io::Result<bool> {
        let open = || File::open(format!("/proc/{}/syscall", self.id)).ok();
        let answer = prompter.ask(|| self.syscall.get_or_init(open).as_ref());
        if let Some(plain @ (Answer::Waiting | Answer::Running)) = &answer {
            return Ok(matches!(plain, Answer::Waiting));
        }
        let stat = self.stat()?;
        Ok(match (stat.text[stat.bracket + 2], answer) {
            // Running, ready to, or waiting for the disk or the kernel.
            (b'R' | b'D', _) => false,
            (b'Z' | b'X', _) | (_, Some(Answer::Blocked)) => true,
            _ => self.is_blocked(),
        })
    }

    /// Adds the processes that it has started or adopted to `found`.
    pub fn children(&self, found: &mut Vec<Pid>) -> io::Result<()> {
        let (mut text, mut chunk) = (Vec::new(), [0; 2048]);
        loop {
            let length = self.children.read_at(&mut chunk, text.len() as u64)?;
            text.extend(&chunk[..length]);
            if length < chunk.len() {
                break;
            }
        }
        let numbers = str::from_utf8(&text).unwrap_or_default().split_ascii_whitespace();
        found.extend(numbers.filter_map(|number| number.parse().ok()).map(Pid::from_raw));
        Ok(())
    }
}

impl Stat {
    pub fn name(&self) -> &[u8] {
        let named = &self.text[..self.bracket];
        named.splitn(2, |&byte| byte == b'(').nth(1).unwrap_or_default()
    }

    /// How many its process has.
    pub fn threads(&self) -> usize {
        self.field(20) as usize
    }

    /// The processor time of the children that its process has waited for.
    pub fn children_time(&self) -> Duration {
        Duration::from_millis(10 * (self.field(16) + self.field(17)))
    }

    /// By its number in proc_pid_stat(5).
    fn field(&self, number: usize) -> u64 {
        let field = self.text[self.bracket + 2..].split(|&byte| byte == b' ').nth(number - 3);
        field.and_then(|digits| str::from_utf8(digits).ok()?.parse().ok()).unwrap_or(0)
    }
}
