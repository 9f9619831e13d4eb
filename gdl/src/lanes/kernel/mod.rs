//! The SIMD kernel: runs listings on the widest words that the processor has.
//!
//! With AVX2, AVX-512 or NEON a listing becomes native code. This module holds the crate's only
//! `unsafe`: mapping and calling that code, using those extensions, and the portable path's cells.

#![allow(unsafe_code)]

mod bases;
mod encoder;
mod neon;
mod pages;
mod portable;
mod random;
mod registers;
mod slots;
mod tables;
mod x86;

use super::codegen::CodeListing;
use crate::budget::Compiling;
use crate::{CompileError, Simd};
use neon::Neon;
use pages::Pages;
use portable::Portable;
pub use random::RandomWords;
use x86::X86;

/// A [`Simd`] that this processor is known to run.
#[derive(Clone, Copy)]
pub struct Target(Simd);

impl Target {
    /// The widest up to `limit`, or else up to what `ALPHORN_SIMD` names.
    pub fn choose(limit: Option<Simd>) -> Target {
        let limit = limit.or_else(|| std::env::var("ALPHORN_SIMD").ok()?.parse().ok());
        // Some systems refuse executable memory.
        let native = Pages::new(&[0; 4]).is_some();
        let allowed = |simd: &Simd| native && limit.is_none_or(|limit| simd.rank() <= limit.rank());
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
        if matches!(self.0, Simd::Avx2 | Simd::Neon) {
            4
        } else {
            8
        }
    }

    /// The inputs of an instruction.
    pub fn arity(self) -> usize {
        if matches!(self.0, Simd::Avx2 | Simd::Neon) {
            2
        } else {
            3
        }
    }

    /// Fills cells with random bits.
    #[inline(always)]
    pub fn randomize<const W: usize>(self, random: &mut RandomWords<W>, cells: &mut [[u64; W]]) {
        #[cfg(target_arch = "x86_64")]
        if self.0 != Simd::Portable {
            // SAFETY: on x86-64 every other target has AVX2, which was detected.
            return unsafe { random.fill_with_avx2(cells) };
        }
        random.fill(cells);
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
                Simd::Portable | Simd::Neon => {}
            }
        }
        work()
    }
}

/// Native code addresses cells by a signed 32-bit offset.
const MAX_CELLS: usize = 1 << 24;

/// A listing that is ready to run.
pub struct LaneProgram {
    code: Executable,
    width: usize,
    /// The cells that it reads or writes are below this.
    pub cells: usize,
    /// The number of its logic instructions.
    pub size: usize,
}

#[cfg(target_arch = "x86_64")]
type NativeFunction = extern "sysv64" fn(*mut u64);
#[cfg(not(target_arch = "x86_64"))]
type NativeFunction = extern "C" fn(*mut u64);

enum Executable {
    Portable(Portable),
    Native(Pages),
}

impl LaneProgram {
    /// The busiest cells are those from `hot` on.
    pub fn new(listing: &CodeListing, target: Target, hot: usize) -> Compiling<LaneProgram> {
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
            let (code, cells) = match target.0 {
                Simd::Neon => registers::assemble(listing, Neon::new(hot as u32), 2),
                simd => registers::assemble(listing, X86::new(simd), target.arity()),
            };
            (
                Executable::Native(Pages::new(&code).ok_or(CompileError::Memory)?),
                cells,
            )
        };
        Ok(LaneProgram {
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
            // SAFETY: the cells' number, size and alignment were just checked.
            Executable::Portable(program) => unsafe { program.run(cells.as_mut_ptr().cast()) },
            Executable::Native(pages) => {
                // SAFETY: the pages hold a whole function from `registers::assemble`, for extensions
                // that were detected. It follows the convention of `NativeFunction`, and touches no memory but
                // the first `self.cells` cells, whose presence, size and alignment were just checked:
                // the listing is well formed, and its temporary cells are counted as they are given out.
                unsafe {
                    let function = std::mem::transmute::<*const u8, NativeFunction>(pages.start());
                    function(cells.as_mut_ptr().cast());
                }
            }
        }
    }
}
