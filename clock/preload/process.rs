//! Joins a process to the run: it maps the page, and takes slots in it.

use core::ffi::{CStr, c_char, c_int};
use core::ptr::null_mut;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicPtr, AtomicU32, AtomicU64};

use crate::glibc::{Opaque, getpid, keeping_errno, kernel, number, word};
use crate::page::{NEVER, Page, SUFFIX, Slot, kind};

static PAGE: AtomicPtr<Page> = AtomicPtr::new(null_mut());
static NAMESPACE: AtomicU64 = AtomicU64::new(0);
/// The key under which each thread keeps its slot. Stable Rust has no other way without `std`.
static KEY: AtomicU32 = AtomicU32::new(0);

#[used]
#[unsafe(link_section = ".init_array")]
static ON_LOAD: extern "C" fn() = on_load;

unsafe extern "C" {
    fn dladdr(address: *const AtomicU32, found: &mut [*const c_char; 4]) -> c_int;
    fn open(path: *const u8, flags: c_int, ...) -> c_int;
    fn mmap(at: usize, size: usize, access: c_int, flags: c_int, fd: c_int, from: i64) -> Opaque;
    fn close(fd: c_int) -> c_int;
    safe fn __libc_allocate_rtsig(is_high_priority: c_int) -> c_int;
    safe fn __register_atfork(before: usize, parent: usize, child: extern "C" fn(), dso: usize);
    safe fn _exit(status: c_int) -> !;
}

#[link(name = "pthread")]
unsafe extern "C" {
    safe fn pthread_key_create(key: &AtomicU32, destructor: usize) -> c_int;
    safe fn pthread_getspecific(key: u32) -> Option<&'static Slot>;
    safe fn pthread_setspecific(key: u32, slot: &'static Slot) -> c_int;
}

extern "C" fn on_load() {
    page();
    __libc_allocate_rtsig(0);
    __register_atfork(0, 0, find_namespace, 0);
    // `exec` ends the other threads and the POSIX timers, but not an alarm or a timerfd.
    let ended = |slot: &&Slot| !matches!(slot.kind.load(Acquire), kind::ALARM | kind::TIMERFD);
    own_slots().filter(ended).for_each(release);
}

pub fn page() -> &'static Page {
    // SAFETY: the pointer is null or that of the mapping, which is never unmapped.
    unsafe { PAGE.load(Acquire).as_ref() }.unwrap_or_else(attach)
}

/// Another library's constructor may ask the time before ours has run.
#[cold]
fn attach() -> &'static Page {
    let page = keeping_errno(map).unwrap_or_else(|| give_up(c"cannot open the run's clock"));
    find_namespace();
    pthread_key_create(&KEY, 0);
    PAGE.store(core::ptr::from_ref(page).cast_mut(), Release);
    page
}

fn map() -> Option<&'static Page> {
    const READ_WRITE_CLOEXEC: c_int = 0o2_000_002;
    const READ_WRITE: c_int = 3;
    const SHARED: c_int = 1;
    let (mut found, mut path) = ([core::ptr::null(); 4], [0; 512]);
    // SAFETY: `dladdr` gives the library's path as a C string, and `path` ends in a zero. The file
    // is as long as a page, for which any bytes are valid.
    unsafe {
        (dladdr(&raw const KEY, &mut found) != 0).then_some(())?;
        let name = CStr::from_ptr(found[0]).to_bytes().iter().copied().chain(SUFFIX.bytes());
        path[..511].iter_mut().zip(name).for_each(|(place, byte)| *place = byte);
        let fd = open(path.as_ptr(), READ_WRITE_CLOEXEC);
        let address = mmap(0, size_of::<Page>(), READ_WRITE, SHARED, fd, 0);
        close(fd);
        (address.addr() != usize::MAX).then(|| &*address.cast())
    }
}

/// Where `/proc` does not say, the process is taken to be in its parent's namespace.
extern "C" fn find_namespace() {
    const WANT_INODE: usize = 0x100;
    let mut status = [0_u64; 32];
    let path = word(c"/proc/self/ns/pid".as_ptr());
    let arguments = [0, path, 0, WANT_INODE, word(status.as_mut_ptr()), 0];
    if keeping_errno(|| kernel(number::STATX, arguments)) == 0 {
        NAMESPACE.store(status[4], Relaxed);
    }
}

/// To go on would be to mix clocks.
fn give_up(reason: &CStr) -> ! {
    for text in [c"lightlag: ", reason, c"\n"] {
        glibc!(write(2, text.as_ptr(), text.count_bytes()) -> isize);
    }
    _exit(125)
}

fn is_owned(slot: &Slot, owner: u32) -> bool {
    slot.owner.load(Relaxed) == owner && slot.namespace.load(Relaxed) == NAMESPACE.load(Relaxed)
}

/// The process's timers, and its first thread's slot.
pub fn own_slots() -> impl Iterator<Item = &'static Slot> {
    let (page, process) = (page(), getpid());
    let used = page.slots.iter().take(page.used.load(Acquire) as usize);
    used.filter(move |slot| is_owned(slot, process))
}

/// The calling thread's slot. The timekeeper frees it when the thread has ended.
pub fn thread_slot() -> &'static Slot {
    page();
    let (key, thread) = (KEY.load(Relaxed), kernel(number::GETTID, [0; 6]) as u32);
    // After a fork, the slot under the key is the parent's.
    let is_ours = |slot: &&Slot| is_owned(slot, thread) && slot.kind.load(Relaxed) == kind::THREAD;
    pthread_getspecific(key).filter(is_ours).unwrap_or_else(|| {
        let slot = claim(kind::THREAD, thread);
        pthread_setspecific(key, slot);
        slot
    })
}

pub fn claim(kind: u32, owner: u32) -> &'static Slot {
    let page = page();
    let take = |slot: &&Slot| {
        slot.kind.load(Relaxed) == kind::FREE
            && slot.kind.compare_exchange(kind::FREE, kind, AcqRel, Relaxed).is_ok()
    };
    let Some(slot) = page.slots.iter().find(take) else {
        page.is_full.store(1, Release);
        give_up(c"the run's clock has no room for another thread or timer");
    };
    page.used.fetch_max(page.index_of(slot) as u32 + 1, AcqRel);
    slot.deadline.store(NEVER, Relaxed);
    slot.interval.store(0, Relaxed);
    slot.tcp.store(0, Relaxed);
    adopt(slot, owner);
    slot
}

pub fn adopt(slot: &Slot, owner: u32) {
    slot.namespace.store(NAMESPACE.load(Relaxed), Relaxed);
    slot.owner.store(owner, Relaxed);
    page().announce(slot);
}

pub fn release(slot: &Slot) {
    slot.free();
    page().announce(slot);
}

/// The run stays on one processor, which is how the timekeeper knows that nothing else is running.
#[unsafe(no_mangle)]
extern "C" fn sched_setaffinity(_: c_int, _: usize, _: Opaque) -> c_int {
    0
}

#[unsafe(no_mangle)]
extern "C" fn pthread_setaffinity_np(_: usize, _: usize, _: Opaque) -> c_int {
    0
}
