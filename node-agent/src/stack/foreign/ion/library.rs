//! ION's application library, loaded from the user's own installation.

use std::ffi::{CStr, CString, OsStr, c_char, c_int, c_long, c_uchar, c_ulong, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::{null, null_mut};

/// An address in ION's heap.
type Object = c_ulong;
type Handle = *mut c_void;
type Text = *const c_char;

/// `ZcoFileSource` and `ZcoOutbound`.
const FILE_SOURCE: c_int = 1;
const OUTBOUND: c_int = 1;

/// Declares the functions that are used, as ION 4 does, and finds them.
macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        #[allow(non_snake_case)]
        struct Functions {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        impl Functions {
            fn find() -> Option<Self> {
                Some(Self {$(
                    // SAFETY: the name ends in a NUL, and is that of a function of this type.
                    $name: unsafe {
                        let name = concat!(stringify!($name), "\0").as_ptr().cast();
                        std::mem::transmute::<
                            Handle,
                            Option<unsafe extern "C" fn($($argument),*) $(-> $result)?>,
                        >(libc::dlsym(libc::RTLD_DEFAULT, name))?
                    },
                )*})
            }
        }
    };
}

functions! {
    writeErrmsgMemos();
    bp_attach() -> c_int;
    bp_get_sdr() -> Handle;
    bp_open_source(Text, *mut Handle, c_int) -> c_int;
    bp_close(Handle);
    bp_parse_quality_of_service(Text, Handle, *mut c_int, *mut c_int) -> c_int;
    bp_send(Handle, Text, Text, c_int, c_int, c_int, c_uchar, c_int, Handle, Object, *mut Object) -> c_int;
    sdr_begin_xn(Handle) -> c_int;
    sdr_end_xn(Handle) -> c_int;
    sdr_heap_depleted(Handle) -> c_int;
    zco_create_file_ref(Handle, Text, Text, c_int) -> Object;
    zco_destroy_file_ref(Handle, Object);
    ionCreateZco(c_int, Object, c_long, c_long, c_uchar, c_uchar, c_int, Handle) -> Object;
}

/// A process's attachment to the ION of its node.
pub struct Library(Functions);

impl Library {
    /// `None` unless shared libraries of the same version as the `programs` can be found.
    pub fn attach(programs: &Path) -> Option<Self> {
        for name in ["libici.so", "libbp.so"] {
            let beside = programs.join("../lib").join(name);
            let path = if beside.exists() { &beside } else { Path::new(name) };
            let path = CString::new(path.as_os_str().as_bytes()).ok()?;
            // SAFETY: the path ends in a NUL. If the call fails, no function is found below.
            unsafe { libc::dlopen(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_GLOBAL) };
        }
        let ion = Functions::find()?;
        // SAFETY: the call fills in `found`, and with it a C string that lives as long as the library.
        let file = unsafe {
            let mut found: libc::Dl_info = std::mem::zeroed();
            (libc::dladdr(ion.sdr_begin_xn as Handle, &mut found) != 0)
                .then(|| CStr::from_ptr(found.dli_fname))?
        };
        let own = super::version_in(Path::new(OsStr::from_bytes(file.to_bytes()))).ok()?;
        // SAFETY: the call takes nothing.
        let is_attached =
            own == super::version(programs).ok()? && unsafe { (ion.bp_attach)() } >= 0;
        is_attached.then_some(Self(ion))
    }

    /// Takes what `bpsendfile` does. If ION refuses, it says why in its log.
    pub fn send(&self, arguments: [&CStr; 4], lifetime_s: c_int, length: c_long) -> bool {
        let (ion, [source, destination, file, service]) = (&self.0, arguments.map(CStr::as_ptr));
        // Its layout differs between releases, so ION itself fills it in, with room to spare.
        let mut ancillary = [0u64; 64];
        let ancillary: Handle = ancillary.as_mut_ptr().cast();
        let (mut custody, mut priority, mut endpoint, mut bundle) = (0, 0, null_mut(), 0);
        // SAFETY: the calls follow bp(3) and zco(3), and every pointer outlives its call.
        unsafe {
            let heap = (ion.bp_get_sdr)();
            let transaction = |work: &dyn Fn() -> Object| {
                let result = ((ion.sdr_begin_xn)(heap) != 0).then(work)?;
                ((ion.sdr_end_xn)(heap) >= 0 && result != 0).then_some(result)
            };
            let is_open =
                (ion.bp_parse_quality_of_service)(service, ancillary, &mut custody, &mut priority)
                    != 0
                    && (ion.bp_open_source)(source, &mut endpoint, 0) >= 0;
            let reference = transaction(&|| match is_open && (ion.sdr_heap_depleted)(heap) == 0 {
                true => (ion.zco_create_file_ref)(heap, file, null(), OUTBOUND),
                false => 0,
            });
            let is_sent = reference.is_some_and(|reference| {
                let (class, wait) = (priority as c_uchar, null_mut());
                let payload =
                    (ion.ionCreateZco)(FILE_SOURCE, reference, 0, length, class, 0, OUTBOUND, wait);
                let is_sent = ![0, Object::MAX].contains(&payload)
                    && (ion.bp_send)(
                        endpoint,
                        destination,
                        null(),
                        lifetime_s,
                        priority,
                        custody,
                        0,
                        0,
                        ancillary,
                        payload,
                        &mut bundle,
                    ) > 0;
                transaction(&|| {
                    (ion.zco_destroy_file_ref)(heap, reference);
                    0
                });
                is_sent
            });
            if !endpoint.is_null() {
                (ion.bp_close)(endpoint);
            }
            (ion.writeErrmsgMemos)();
            is_sent
        }
    }
}
