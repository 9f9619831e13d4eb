//! The kinds of vector instructions, and which of them this processor has.

use std::fmt;

/// The words that a circuit runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Simd {
    /// A loop over instructions on 512 lanes, for any processor. The Rust compiler vectorises it.
    Portable,
    /// Native code on 256 lanes.
    Avx2,
    /// Native code on 512 lanes, with three-input logic.
    Avx512,
    /// Native code for AArch64 on 256 lanes.
    Neon,
}

const ALL: [Simd; 4] = [Simd::Portable, Simd::Neon, Simd::Avx2, Simd::Avx512];

impl Simd {
    /// Those that this processor has, the widest last.
    pub fn available() -> Vec<Simd> {
        ALL.into_iter().filter(|simd| simd.is_available()).collect()
    }

    /// Its place from the narrowest to the widest.
    pub(crate) fn rank(self) -> Option<usize> {
        ALL.iter().position(|&simd| simd == self)
    }

    fn is_available(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        {
            let avx2 = is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("popcnt")
                && is_x86_feature_detected!("bmi1");
            match self {
                Simd::Portable => true,
                Simd::Neon => false,
                Simd::Avx2 => avx2,
                Simd::Avx512 => avx2 && is_x86_feature_detected!("avx512f"),
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        {
            // Other systems have rules for the instruction cache that `Pages` does not follow.
            let neon = cfg!(all(
                target_arch = "aarch64",
                target_feature = "neon",
                any(target_os = "linux", target_os = "macos")
            ));
            self == Simd::Portable || self == Simd::Neon && neon
        }
    }
}

impl fmt::Display for Simd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Simd::Portable => "portable",
            Simd::Neon => "neon",
            Simd::Avx2 => "avx2",
            Simd::Avx512 => "avx512",
        })
    }
}

impl std::str::FromStr for Simd {
    type Err = String;

    fn from_str(name: &str) -> Result<Simd, String> {
        let named = |simd: &Simd| simd.to_string().eq_ignore_ascii_case(name.trim());
        ALL.into_iter()
            .find(named)
            .ok_or_else(|| format!("`{name}` is not one of portable, neon, avx2 and avx512"))
    }
}
