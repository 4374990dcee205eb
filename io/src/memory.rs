//! The memory there is.

use std::fs;
use std::path::Path;

/// The bytes that this process may still allocate, where the system tells (Linux): the least of the
/// machine's available memory and what its control groups, `ulimit -v` and `ulimit -d` leave.
pub fn free() -> Option<f64> {
    free_under(Path::new("/"))
}

fn free_under(root: &Path) -> Option<f64> {
    let own = |file: &str| root.join("proc/self").join(file);
    let kib = |path: &Path, key| Some(number(path, key)? * 1024.0);
    let rlimit = |limit, used| Some(number(&own("limits"), limit)? - kib(&own("status"), used)?);
    let mut bounds = vec![
        kib(&root.join("proc/meminfo"), "MemAvailable:"),
        rlimit("Max address space", "VmSize:"),
        rlimit("Max data size", "VmData:"),
    ];
    for line in fs::read_to_string(own("cgroup")).unwrap_or_default().lines() {
        let (mount, group, limit, used) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", group, "memory.max", "anon "),
            [_, "memory", group] => {
                ("sys/fs/cgroup/memory", group, "memory.limit_in_bytes", "total_rss ")
            }
            _ => continue,
        };
        // A batch system limits a group above the job's own. Cached files give way, so do not count.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let group = root.join(mount).join(group);
            let used = number(&group.join("memory.stat"), used).unwrap_or(0.0);
            bounds.push(number(&group.join(limit), "").map(|limit| limit - used));
        }
    }
    bounds.into_iter().flatten().reduce(f64::min).map(|bytes| bytes.max(0.0))
}

/// The number after `key` at the start of a line. A word there, such as "unlimited", is none.
fn number(path: &Path, key: &str) -> Option<f64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_bound_counts() {
        let root = tempfile::tempdir().unwrap();
        assert_eq!(free_under(root.path()), None);
        for (file, text, free) in [
            ("proc/meminfo", "MemTotal: 900 kB\nMemAvailable: 100 kB", 102_400.0),
            ("proc/self/cgroup", "4:memory:/old\n0::/job/step", 102_400.0),
            ("sys/fs/cgroup/job/step/memory.max", "max", 102_400.0),
            ("sys/fs/cgroup/job/memory.max", "90000", 90_000.0),
            ("sys/fs/cgroup/job/memory.stat", "anon 10000\nfile 70000", 80_000.0),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "70000", 70_000.0),
            ("proc/self/status", "VmSize: 2 kB\nVmData: 1 kB", 70_000.0),
            ("proc/self/limits", "Max data size unlimited\nMax address space 52048 1", 50_000.0),
            ("proc/self/limits", "Max data size 41024 unlimited", 40_000.0),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
            assert_eq!(free_under(root.path()), Some(free), "{file}");
        }
    }
}
