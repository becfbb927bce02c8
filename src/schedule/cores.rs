//! The processor, and the cores of it that this process may use.

use std::collections::BTreeSet;
use std::num::NonZero;
use std::sync::LazyLock;
use std::{env, fs};

/// The threads that can run at once.
pub(super) fn logical() -> usize {
    static COUNT: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
    *COUNT
}

/// Two threads of one core share its vector units, so they count once.
pub(super) fn physical() -> usize {
    static COUNT: LazyLock<usize> = LazyLock::new(|| {
        let allowed = count_allowed(|path| fs::read_to_string(path).ok());
        // A container's quota shows only in the logical count.
        allowed.unwrap_or_else(num_cpus::get_physical).clamp(1, logical())
    });
    *COUNT
}

/// The processor's model, as far as the system tells it. An Apple chip's is its GPU's name.
pub(super) fn processor() -> String {
    let listed = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = field(&listed, "model name").map(String::from);
    name.or_else(|| env::var("PROCESSOR_IDENTIFIER").ok())
        .unwrap_or_else(|| env::consts::ARCH.into())
}

/// On Linux, the cores that have a thread in the process's affinity mask.
fn count_allowed(read: impl Fn(&str) -> Option<String>) -> Option<usize> {
    let mut cores = BTreeSet::new();
    for range in field(&read("/proc/self/status")?, "Cpus_allowed_list")?.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let threads = first.parse::<u16>().ok()?..=last.parse().ok()?;
        // The mask may hold threads that are offline.
        cores.extend(threads.filter_map(|thread| {
            read(&format!("/sys/devices/system/cpu/cpu{thread}/topology/thread_siblings_list"))
        }));
    }
    (!cores.is_empty()).then_some(cores.len())
}

fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_of_one_core_count_once() {
        // Four cores, of which the first has threads 0 and 4.
        let count = |mask: &str| {
            count_allowed(|path| match path.strip_prefix("/sys/devices/system/cpu/cpu") {
                None => Some(format!("Cpus_allowed:\tff\nCpus_allowed_list:\t{mask}\n")),
                Some(rest) => {
                    let thread: usize = rest.split('/').next()?.parse().ok()?;
                    (thread < 8).then(|| format!("{},{}\n", thread % 4, thread % 4 + 4))
                }
            })
        };
        let counts = ["0-7", "0-63", "0-2", "0,4", "0-1,4-6", "9", "?"].map(count);
        assert_eq!(counts, [Some(4), Some(4), Some(3), Some(1), Some(3), None, None]);
    }
}
