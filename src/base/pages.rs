//! Large buffers on huge pages. Linux takes longer to hand out small pages one by one than it takes
//! to fill them with kernel values.

/// Zeros, of which none has been touched yet.
pub(crate) fn zeros<T: bytemuck::Pod>(count: usize) -> Vec<T> {
    let mut values = vec![T::zeroed(); count];
    prefer_huge(bytemuck::cast_slice_mut(&mut values));
    values
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge(bytes: &mut [u8]) {
    const HUGE_PAGE: usize = 2 << 20;
    if let Some(aligned) = bytes.get_mut(bytes.as_ptr().align_offset(HUGE_PAGE)..) {
        let length = aligned.len() / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies within a buffer that is ours alone, and this advice changes neither
        // its contents nor its mapping. If it is refused, the pages stay small.
        unsafe { libc::madvise(aligned.as_mut_ptr().cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge(_bytes: &mut [u8]) {}
