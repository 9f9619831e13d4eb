//! The SIMD kernel: runs listings on the widest words that the processor has.
//!
//! On x86-64 with AVX2 or AVX-512 a listing becomes native code. This file holds the crate's only
//! `unsafe`: calling that code, and calling Rust code that was compiled for those extensions.

#![allow(unsafe_code)]

mod portable;
mod registers;
mod slots;
mod x86;

use memmap2::{Mmap, MmapMut};

use super::codegen::Listing;
use crate::budget::Compiling;
use crate::{CompileError, Simd};
use portable::Portable;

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
    code: Executable,
    width: usize,
    /// The cells that it reads or writes are below this.
    pub cells: usize,
    /// The number of its logic instructions.
    pub size: usize,
}

enum Executable {
    Portable(Portable),
    Native(Mmap),
}

fn executable(code: &[u8]) -> Option<Mmap> {
    let mut pages = MmapMut::map_anon(code.len()).ok()?;
    pages.copy_from_slice(code);
    pages.make_exec().ok()
}

impl Program {
    /// The busiest cells are those from `hot` on.
    pub fn new(listing: &Listing, target: Target, hot: usize) -> Compiling<Program> {
        if !listing.is_well_formed() || hot > listing.first_free as usize {
            return Err(CompileError::Fault("a program is not well formed".into()));
        }
        if listing.first_free as usize + listing.homes.len() > MAX_CELLS {
            return Err(CompileError::Memory);
        }
        let (code, cells) = if target.0 == Simd::Portable {
            let (program, cells) = Portable::new(listing);
            (Executable::Portable(program), cells)
        } else {
            let (code, cells) = registers::assemble(listing, target.0, hot);
            (
                Executable::Native(executable(&code).ok_or(CompileError::Memory)?),
                cells,
            )
        };
        Ok(Program {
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
            Executable::Portable(program) => {
                program.run(cells.as_flattened_mut().as_chunks_mut().0)
            }
            #[cfg(target_arch = "x86_64")]
            Executable::Native(pages) => {
                // SAFETY: the pages hold a whole function from `registers::assemble`, for extensions
                // that were detected. It follows the System V convention, and touches no memory but
                // the first `self.cells` cells, whose presence, size and alignment were just checked:
                // the listing is well formed, and its temporary cells are counted as they are given out.
                unsafe {
                    let function = std::mem::transmute::<
                        *const u8,
                        extern "sysv64" fn(*mut [u64; W]),
                    >(pages.as_ptr());
                    function(cells.as_mut_ptr());
                }
            }
            #[cfg(not(target_arch = "x86_64"))]
            Executable::Native(_) => unreachable!("native code is made on x86-64 only"),
        }
    }
}
