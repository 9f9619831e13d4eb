//! The SIMD kernel: runs listings on the widest words that the processor has.
//!
//! On x86-64 with AVX2 or AVX-512 a listing becomes native code. This file holds the crate's only
//! `unsafe`: calling that code, and calling Rust code that was compiled for those extensions.

#![allow(unsafe_code)]

mod portable;
mod registers;
mod slots;
mod x86;

use std::fmt;

use memmap2::{Mmap, MmapMut};

use super::codegen::Listing;
use portable::Portable;

/// The words that a circuit runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Simd {
    /// A loop over instructions on 512 lanes, for any processor. It uses NEON or SSE2 where they exist.
    Portable,
    /// Native code on 256 lanes.
    Avx2,
    /// Native code on 512 lanes, with three-input logic.
    Avx512,
}

impl Simd {
    /// Those that this processor has, the widest last.
    pub fn available() -> Vec<Simd> {
        [Simd::Portable, Simd::Avx2, Simd::Avx512]
            .into_iter()
            .filter(|simd| simd.is_available())
            .collect()
    }

    fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        {
            let avx2 = is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("popcnt")
                && is_x86_feature_detected!("bmi1");
            match self {
                Simd::Portable => true,
                Simd::Avx2 => avx2,
                Simd::Avx512 => avx2 && is_x86_feature_detected!("avx512f"),
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        (self == Simd::Portable)
    }
}

impl fmt::Display for Simd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Simd::Portable => "portable",
            Simd::Avx2 => "avx2",
            Simd::Avx512 => "avx512",
        })
    }
}

impl std::str::FromStr for Simd {
    type Err = String;

    fn from_str(name: &str) -> Result<Simd, String> {
        let named = |simd: &Simd| simd.to_string().eq_ignore_ascii_case(name.trim());
        [Simd::Portable, Simd::Avx2, Simd::Avx512]
            .into_iter()
            .find(named)
            .ok_or_else(|| format!("`{name}` is not one of portable, avx2 and avx512"))
    }
}

/// A [`Simd`] that this processor is known to run.
#[derive(Clone, Copy)]
pub struct Target(Simd);

impl Target {
    /// The widest up to `limit`, or else up to what `ALPHORN_SIMD` names.
    pub fn choose(limit: Option<Simd>) -> Target {
        let limit = limit.or_else(|| std::env::var("ALPHORN_SIMD").ok()?.parse().ok());
        // Some systems refuse executable memory.
        let native = executable(&[0xC3]).is_some();
        let allowed = |simd: &Simd| native && limit.is_none_or(|limit| *simd <= limit);
        Target(
            Simd::available()
                .into_iter()
                .rfind(allowed)
                .unwrap_or(Simd::Portable),
        )
    }

    pub fn simd(self) -> Simd {
        self.0
    }

    /// The 64-bit words in a cell.
    pub fn width(self) -> usize {
        if self.0 == Simd::Avx2 { 4 } else { 8 }
    }

    /// The inputs of an instruction.
    pub fn arity(self) -> usize {
        if self.0 == Simd::Avx512 { 3 } else { 2 }
    }

    /// Runs code with the target's extensions. Only what is inlined into `work` gains them.
    #[inline]
    pub fn vectorized<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx2,popcnt,bmi1")]
            fn avx2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            #[target_feature(enable = "avx2,popcnt,bmi1,avx512f")]
            fn avx512<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            match self.0 {
                // SAFETY: a `Target` is only made for extensions that were detected.
                Simd::Avx2 => return unsafe { avx2(work) },
                // SAFETY: as above.
                Simd::Avx512 => return unsafe { avx512(work) },
                Simd::Portable => {}
            }
        }
        work()
    }
}

/// Native code addresses cells by a signed 32-bit offset.
const MAX_CELLS: usize = 1 << 24;

/// A listing that is ready to run.
pub struct Program {
    code: Code,
    width: usize,
    /// The cells that it reads or writes are below this.
    pub cells: usize,
    /// The number of its logic instructions.
    pub size: usize,
}

enum Code {
    Portable(Portable),
    Native(Mmap),
}

fn executable(code: &[u8]) -> Option<Mmap> {
    let mut pages = MmapMut::map_anon(code.len()).ok()?;
    pages.copy_from_slice(code);
    pages.make_exec().ok()
}

impl Program {
    /// `None` if there is no memory for it. The busiest cells are those from `hot` on.
    pub fn new(listing: &Listing, target: Target, hot: usize) -> Option<Program> {
        if listing.first_free as usize + listing.homes.len() > MAX_CELLS {
            return None;
        }
        let (code, cells) = if target.0 == Simd::Portable {
            let (program, cells) = Portable::new(listing);
            (Code::Portable(program), cells)
        } else {
            let (code, cells) = registers::assemble(listing, target.0, hot);
            (Code::Native(executable(&code)?), cells)
        };
        Some(Program {
            code,
            width: target.width(),
            cells,
            size: listing.size(),
        })
    }

    #[inline]
    pub fn run<const W: usize>(&self, cells: &mut [[u64; W]]) {
        assert!(
            W == self.width
                && cells.len() >= self.cells
                && cells.as_ptr().addr().is_multiple_of(8 * W)
        );
        match &self.code {
            Code::Portable(program) => program.run(cells.as_flattened_mut().as_chunks_mut().0),
            #[cfg(target_arch = "x86_64")]
            Code::Native(pages) => {
                // SAFETY: the pages hold a whole function from `registers::assemble`, for extensions
                // that were detected. It follows the System V convention, and touches no memory but
                // the first `self.cells` cells, whose presence, size and alignment were just checked.
                unsafe {
                    let function = std::mem::transmute::<
                        *const u8,
                        extern "sysv64" fn(*mut [u64; W]),
                    >(pages.as_ptr());
                    function(cells.as_mut_ptr());
                }
            }
            #[cfg(not(target_arch = "x86_64"))]
            Code::Native(_) => unreachable!("native code is made on x86-64 only"),
        }
    }
}
