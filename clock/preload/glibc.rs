//! What the library needs of glibc and the kernel, on x86-64 and AArch64.

use core::ffi::{CStr, c_char, c_int, c_void};
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::Relaxed;

pub const EINTR: c_int = 4;
pub const EAGAIN: c_int = 11;
pub const EFAULT: c_int = 14;
pub const EINVAL: c_int = 22;
pub const EINPROGRESS: c_int = 115;

/// An argument that is only passed on.
pub type Opaque = *mut c_void;

/// The numbers of system calls.
pub mod number {
    const fn either(x86_64: i64, aarch64: i64) -> i64 {
        if cfg!(target_arch = "x86_64") { x86_64 } else { aarch64 }
    }

    pub const CLOCK_GETTIME: i64 = either(228, 113);
    pub const CLOCK_NANOSLEEP: i64 = either(230, 115);
    pub const EPOLL_PWAIT: i64 = either(281, 22);
    pub const EPOLL_PWAIT2: i64 = 441;
    pub const FUTEX: i64 = either(202, 98);
    pub const FUTEX_WAITV: i64 = 449;
    pub const GETTID: i64 = either(186, 178);
    pub const GETTIMEOFDAY: i64 = either(96, 169);
    pub const NANOSLEEP: i64 = either(35, 101);
    pub const PPOLL: i64 = either(271, 73);
    pub const PSELECT6: i64 = either(270, 72);
    pub const RT_SIGPROCMASK: i64 = either(14, 135);
    pub const STATX: i64 = either(332, 291);
    pub const TIMERFD_GETTIME: i64 = either(287, 87);
    pub const TIMERFD_SETTIME: i64 = either(286, 86);
}

#[link(name = "c")]
unsafe extern "C" {
    pub safe fn abort() -> !;
    pub safe fn getpid() -> u32;
    safe fn __errno_location() -> &'static mut c_int;
}

// It is part of the C library from glibc 2.34 on.
#[link(name = "dl")]
unsafe extern "C" {
    fn dlsym(handle: isize, name: *const c_char) -> Opaque;
    fn dlvsym(handle: isize, name: *const c_char, version: *const c_char) -> Opaque;
}

pub fn errno() -> c_int {
    *__errno_location()
}

/// Sets `errno`, and returns -1.
pub fn fail<T: From<i8>>(error: c_int) -> T {
    *__errno_location() = error;
    T::from(-1)
}

/// Does `work` and leaves `errno` as it was.
pub fn keeping_errno<T>(work: impl FnOnce() -> T) -> T {
    let before = errno();
    let result = work();
    *__errno_location() = before;
    result
}

/// The address of glibc's own function `name`.
pub fn resolve(cache: &AtomicPtr<c_void>, name: &CStr) -> Opaque {
    const RTLD_NEXT: isize = -1;
    let mut address = cache.load(Relaxed);
    if address.is_null() {
        // SAFETY: the names are C strings.
        address = keeping_errno(|| unsafe {
            // These have an older form with another `timer_t`, which `dlsym` may prefer.
            let is_versioned = name.to_bytes().starts_with(b"timer_");
            let versions = [c"GLIBC_2.34", c"GLIBC_2.3.3"].into_iter().filter(|_| is_versioned);
            let mut found = versions.map(|each| dlvsym(RTLD_NEXT, name.as_ptr(), each.as_ptr()));
            found.find(|at| !at.is_null()).unwrap_or_else(|| dlsym(RTLD_NEXT, name.as_ptr()))
        });
        cache.store(address, Relaxed);
    }
    address
}

/// Calls glibc's own function, whose arguments must have the types of its C declaration.
macro_rules! glibc {
    ($name:ident($($argument:expr),*) -> $result:ty) => {{
        use core::{ffi, mem, ptr, sync::atomic::AtomicPtr};
        static ADDRESS: AtomicPtr<ffi::c_void> = AtomicPtr::new(ptr::null_mut());
        const NAME: &ffi::CStr =
            match ffi::CStr::from_bytes_with_nul(concat!(stringify!($name), "\0").as_bytes()) {
                Ok(name) => name,
                Err(_) => unreachable!(),
            };
        let address = $crate::glibc::resolve(&ADDRESS, NAME);
        let function: extern "C" fn($(glibc!(@type $argument)),*) -> $result =
            // SAFETY: the function has this type, and gets the program's own arguments or ours in
            // their place.
            unsafe { mem::transmute_copy(&address) };
        function($($argument),*)
    }};
    ($name:ident($($argument:expr),*)) => { glibc!($name($($argument),*) -> ffi::c_int) };
    (@type $argument:expr) => { _ };
}

/// Makes a system call as `syscall` does. It needs no symbol, so it works while `malloc` starts up.
pub fn kernel(number: i64, [a, b, c, d, e, f]: [usize; 6]) -> i64 {
    let result: i64;
    // SAFETY: each caller passes what that system call takes.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        core::arch::asm!(
            "syscall", inlateout("rax") number => result, in("rdi") a, in("rsi") b, in("rdx") c,
            in("r10") d, in("r8") e, in("r9") f, lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
        #[cfg(target_arch = "aarch64")]
        core::arch::asm!(
            "svc 0", in("x8") number, inlateout("x0") a => result, in("x1") b, in("x2") c,
            in("x3") d, in("x4") e, in("x5") f, options(nostack),
        );
    }
    if (-4095..0).contains(&result) { fail(-result as c_int) } else { result }
}

/// A pointer as an argument of [`kernel`].
pub fn word<T>(pointer: *const T) -> usize {
    pointer.expose_provenance()
}
