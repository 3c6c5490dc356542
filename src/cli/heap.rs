//! Fewer page faults. Without this, a run of ten milliseconds spends almost half of its time on them.

/// Just below the largest block that moves glibc's thresholds.
const BYTES: usize = 31 << 20;

/// Makes glibc's allocator keep freed blocks for reuse, on huge pages. No memory is touched.
pub(super) fn prepare() {
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        // Once a large block has been freed, blocks up to its size come from the heap and go back to it.
        drop(std::hint::black_box(Vec::<u8>::with_capacity(BYTES)));
        advise_huge_pages(&mut Vec::with_capacity(BYTES - (1 << 20)));
    }
}

#[cfg(target_os = "linux")]
fn advise_huge_pages(block: &mut Vec<u8>) {
    const ALIGNMENT: usize = 1 << 16;
    let start = block.as_mut_ptr().wrapping_add(block.as_ptr().align_offset(ALIGNMENT));
    // SAFETY: the range lies within `block`, which is ours, and this advice changes neither contents nor access rights.
    // A kernel without huge pages refuses it, which does no harm.
    unsafe { libc::madvise(start.cast(), block.capacity() - ALIGNMENT, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_: &mut Vec<u8>) {}
