//! Runs a test again in a child process, on a clock of its own.

use std::fmt::Debug;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use libc::{c_int, clockid_t, timespec};
use lightlag_clock::{Fault, Options, Sharing, Timekeeper, Usage};
use nix::sys::signal::SigSet;

pub const HOUR: Duration = Duration::from_secs(3600);
pub const HOUR_MS: c_int = 3_600_000;
const INSIDE: &str = "LIGHTLAG_TEST_ON_THE_CLOCK";
/// Far less than any test would take on the host's clock.
const PATIENCE: Duration = Duration::from_secs(60);

/// Makes a test of each `name => body`, whose body runs on the clock and may make C calls.
macro_rules! on_the_clock {
    ($($name:ident => $body:expr;)*) => {$(
        #[test]
        #[allow(unused_unsafe)]
        fn $name() {
            $crate::rig::inside(|| unsafe { $body }).map(Result::unwrap);
        }
    )*};
}

/// In the child, this does `body`. In the parent it says how the child's run ended.
pub fn inside(body: impl FnOnce()) -> Option<Result<Usage, Fault>> {
    if std::env::var_os(INSIDE).is_some() {
        SigSet::empty().thread_set_mask().unwrap();
        body();
        return None;
    }
    Some(run(&mut this_test(), Options::default()))
}

fn this_test() -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args([std::thread::current().name().unwrap(), "--exact"]).env(INSIDE, "");
    // Signals are for the test's thread, which unblocks them, and not for the harness's.
    unsafe { command.pre_exec(|| Ok(SigSet::all().thread_block()?)) };
    command
}

/// Panics if the program fails while the clock does not.
pub fn run(command: &mut Command, options: Options) -> Result<Usage, Fault> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut output = tempfile::NamedTempFile::new().unwrap();
    let log = output.reopen().unwrap();
    command.stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
    let keeper = Timekeeper::start(folder.path(), options).unwrap();
    let (clock, began) = (keeper.clock(), Instant::now());
    let hold = clock.hold();
    let spawned = std::thread::scope(|scope| scope.spawn(|| clock.spawn(command)).join().unwrap());
    let mut child = spawned.unwrap();
    clock.watch(0, child.id(), Sharing::Nothing);
    drop(hold);
    let status = loop {
        let (status, fault) = (child.try_wait().unwrap(), clock.take_fault());
        if fault.is_some() || began.elapsed() > PATIENCE {
            child.kill().unwrap();
            child.wait().unwrap();
            return Err(fault.expect("the program did not end"));
        }
        match status {
            Some(status) => break status,
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    };
    let mut text = String::new();
    output.read_to_string(&mut text).unwrap();
    assert!(status.success() && !text.contains("running 0 tests"), "{status}: {text}");
    Ok(keeper.finish())
}

pub fn read(clock: clockid_t) -> Duration {
    let mut time = spec(Duration::ZERO);
    assert_eq!(unsafe { libc::clock_gettime(clock, &mut time) }, 0);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

pub fn spec(time: Duration) -> timespec {
    timespec { tv_sec: time.as_secs() as i64, tv_nsec: time.subsec_nanos().into() }
}

pub fn in_an_hour(clock: clockid_t) -> timespec {
    spec(read(clock) + HOUR)
}

#[track_caller]
pub fn takes<T>(length: Duration, call: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let result = call();
    assert_eq!(began.elapsed(), length);
    result
}

/// Asserts that `call` takes an hour to the nanosecond, and returns `expected`.
#[track_caller]
pub fn hour_then<T: PartialEq + Debug>(expected: T, call: impl FnOnce() -> T) {
    assert_eq!(takes(HOUR, call), expected);
}

/// As [`hour_then`], for a call that returns -1 and sets `errno`.
#[track_caller]
pub fn hour_then_fails<T: Into<i128>>(error: c_int, call: impl FnOnce() -> T) {
    hour_then((-1, error), || (call().into(), errno()));
}

pub fn errno() -> c_int {
    std::io::Error::last_os_error().raw_os_error().unwrap()
}

/// Does `work` on another thread, `wait` from now. That thread takes no signal.
pub fn after(wait: Duration, work: impl FnOnce() + Send + 'static) {
    let before = block(&all_signals());
    std::thread::spawn(move || {
        std::thread::sleep(wait);
        work();
    });
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut()) };
}

pub fn all_signals() -> libc::sigset_t {
    *SigSet::all().as_ref()
}

/// Returns the mask as it was.
pub fn block(signals: &libc::sigset_t) -> libc::sigset_t {
    let mut before = all_signals();
    unsafe { libc::pthread_sigmask(libc::SIG_BLOCK, signals, &mut before) };
    before
}

pub fn catch(signal: c_int, handler: extern "C" fn(c_int)) {
    unsafe { libc::signal(signal, handler as usize) };
}

pub extern "C" fn nothing(_: c_int) {}
