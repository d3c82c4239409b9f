//! The two files through which processes reach the clock: the library, and the page beside it.

use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::io;
use std::num::NonZero;
use std::ops::Deref;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Release;

use nix::sys::mman::{MapFlags, ProtFlags, mmap, munmap};

use crate::page::{Page, START, SUFFIX};

/// The name of the library in the timekeeper's folder.
pub const LIBRARY: &str = "clock.so";

/// Empty on a target for which there is no library.
pub const CODE: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/preload.so"));

/// The value of `LD_PRELOAD` that puts the library in `folder` before any that this process has.
pub fn preloading(folder: &Path) -> OsString {
    let inherited = std::env::var_os("LD_PRELOAD").unwrap_or_default();
    let others = std::env::split_paths(&inherited)
        .filter(|path| !path.ends_with(LIBRARY) && !path.as_os_str().is_empty());
    let mut all = folder.join(LIBRARY).into_os_string();
    others.for_each(|other| all.extend([":".as_ref(), other.as_os_str()]));
    all
}

/// The page, mapped into this process.
pub struct Mapping(NonNull<Page>);

// SAFETY: a page holds only atomics.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

/// Writes both files, for every user: a daemon may give up root.
pub fn install(folder: &Path) -> io::Result<Mapping> {
    let library = folder.join(LIBRARY);
    fs::write(&library, CODE)?;
    fs::set_permissions(library, Permissions::from_mode(0o555))?;

    let file = File::create_new(folder.join(format!("{LIBRARY}{SUFFIX}")))?;
    file.set_permissions(Permissions::from_mode(0o666))?;
    file.set_len(size_of::<Page>() as u64)?;
    let length = const { NonZero::new(size_of::<Page>()).unwrap() };
    let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
    // SAFETY: the kernel chooses the address, so nothing is mapped over.
    let page =
        Mapping(unsafe { mmap(None, length, access, MapFlags::MAP_SHARED, file, 0) }?.cast());
    page.now.store(START, Release);
    Ok(page)
}

impl Deref for Mapping {
    type Target = Page;

    fn deref(&self) -> &Page {
        // SAFETY: the mapping is as long as a page, for which any bytes are valid.
        unsafe { self.0.as_ref() }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: no reference to the page outlives this value.
        let _ = unsafe { munmap(self.0.cast(), size_of::<Page>()) };
    }
}
