//! The choice of vector instructions, and the floating-point mode.

use fearless_simd::Level;

/// The vector instructions that the CPU scheduler uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// Sixteen lanes.
    Avx512,
    /// Eight lanes.
    Avx2,
    /// Four lanes of what every processor of the target has: SSE2, NEON, or plain arithmetic.
    Baseline,
}

impl InstructionSet {
    /// Those that this processor has, the fastest first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            sets.extend(Level::new().as_avx512().map(|_| Self::Avx512));
            sets.extend(Level::new().as_avx2().map(|_| Self::Avx2));
        }
        sets.push(Self::Baseline);
        sets
    }

    pub(super) fn lanes(self) -> usize {
        match self {
            Self::Avx512 => 16,
            Self::Avx2 => 8,
            Self::Baseline => 4,
        }
    }
}

impl std::fmt::Display for InstructionSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Avx512 => "AVX-512",
            Self::Avx2 => "AVX2",
            Self::Baseline if cfg!(target_arch = "x86_64") => "SSE2",
            Self::Baseline if cfg!(target_arch = "aarch64") => "NEON",
            Self::Baseline => "plain",
        })
    }
}

/// Work that is compiled for each instruction set. `run` must be `#[inline(always)]`.
pub trait Vectorised {
    fn run<S: fearless_simd::Simd>(self);
}

/// Runs work with a set that [`InstructionSet::available`] gave.
#[inline(always)]
pub fn dispatch(set: InstructionSet, work: impl Vectorised) {
    #[inline(always)]
    fn with<S: fearless_simd::Simd>(simd: Option<S>, work: impl Vectorised) {
        simd.expect("the instruction set was checked when it was chosen").vectorize(
            #[inline(always)]
            || work.run::<S>(),
        );
    }
    match set {
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => with(Level::new().as_avx512(), work),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => with(Level::new().as_avx2(), work),
        #[cfg(target_arch = "x86_64")]
        _ => with(Level::baseline().as_sse2(), work),
        #[cfg(target_arch = "aarch64")]
        _ => with(Level::baseline().as_neon(), work),
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        _ => with(Some(fearless_simd::Fallback::new()), work),
    }
}

/// Makes this thread treat denormal numbers as zero, until it is dropped. A decaying field is full
/// of them, and they can cost a hundred times what other numbers do.
pub struct FlushDenormals(u64);

impl FlushDenormals {
    pub fn new() -> Self {
        let before = mode();
        set_mode(before | if cfg!(target_arch = "x86_64") { 0x8040 } else { 1 << 24 });
        Self(before)
    }
}

impl Drop for FlushDenormals {
    fn drop(&mut self) {
        set_mode(self.0);
    }
}

fn mode() -> u64 {
    #[allow(unused_mut, reason = "other targets have no such register")]
    let mut mode = 0_u64;
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it writes four bytes to a variable of eight.
    unsafe {
        std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: it only reads a register.
    unsafe {
        std::arch::asm!("mrs {}, fpcr", inout(reg) mode, options(nomem, nostack));
    }
    mode
}

fn set_mode(mode: u64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: only the treatment of denormals changes, on which no index or address depends.
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("msr fpcr, {}", in(reg) mode, options(nostack));
    }
    let _unused_elsewhere = mode;
}
