//! Memory that holds machine code. No thread can both write and run it at any one time.

pub use system::Pages;

#[cfg(not(all(target_os = "macos", target_arch = "aarch64")))]
mod system {
    use memmap2::{Mmap, MmapMut};

    pub struct Pages(Mmap);

    impl Pages {
        /// None where the system refuses executable memory.
        pub fn new(code: &[u8]) -> Option<Pages> {
            let mut pages = MmapMut::map_anon(code.len()).ok()?;
            pages.copy_from_slice(code);
            // On AArch64, Linux brings the instruction cache up to date when a page first becomes executable.
            pages.make_exec().ok().map(Pages)
        }

        pub fn start(&self) -> *const u8 {
            self.0.as_ptr()
        }
    }
}

/// On Apple silicon, code goes in pages mapped with `MAP_JIT`, which a thread opens for writing for
/// itself alone. A binary with the hardened runtime needs `com.apple.security.cs.allow-jit` for that.
#[cfg(all(target_os = "macos", target_arch = "aarch64"))]
mod system {
    use std::ffi::c_void;

    use libc::{MAP_ANON, MAP_FAILED, MAP_JIT, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

    unsafe extern "C" {
        fn sys_icache_invalidate(start: *mut c_void, length: usize);
    }

    pub struct Pages {
        start: *mut c_void,
        length: usize,
    }

    // SAFETY: the pages belong to this value, and are not written after `new`.
    unsafe impl Send for Pages {}
    // SAFETY: as above.
    unsafe impl Sync for Pages {}

    impl Pages {
        /// None where the system refuses executable memory.
        pub fn new(code: &[u8]) -> Option<Pages> {
            let (length, access) = (code.len(), PROT_READ | PROT_WRITE | PROT_EXEC);
            let kind = MAP_PRIVATE | MAP_ANON | MAP_JIT;
            // SAFETY: the mapping is new and as long as the code, and this thread runs no generated
            // code while it may write.
            unsafe {
                let start = libc::mmap(std::ptr::null_mut(), length, access, kind, -1, 0);
                if start == MAP_FAILED {
                    return None;
                }
                libc::pthread_jit_write_protect_np(0);
                std::ptr::copy_nonoverlapping(code.as_ptr(), start.cast(), length);
                libc::pthread_jit_write_protect_np(1);
                sys_icache_invalidate(start, length);
                Some(Pages { start, length })
            }
        }

        pub fn start(&self) -> *const u8 {
            self.start.cast()
        }
    }

    impl Drop for Pages {
        fn drop(&mut self) {
            // SAFETY: this is the mapping from `new`, and whatever runs it borrows this value.
            unsafe { libc::munmap(self.start, self.length) };
        }
    }
}
