//! What the system says of this process's memory and cores.

use std::fs;
use std::path::Path;

/// Bytes that this process could take without swapping or meeting a limit.
pub fn available_memory() -> u64 {
    let machine = kilobytes("/proc/meminfo", "MemAvailable:").unwrap_or_else(|| {
        // SAFETY: `sysconf` only reads its argument.
        let [pages, size] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|n| unsafe { libc::sysconf(n) });
        pages.max(0) as u64 * size.max(0) as u64 / 2
    });
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    // Several buffers may each reserve most of the budget, of which only one is then touched.
    let addresses =
        rustix::process::getrlimit(rustix::process::Resource::As).current.map(|limit| limit / 4);
    cgroup_limit(&groups, Path::new("/sys/fs/cgroup"))
        .into_iter()
        .chain(addresses)
        .fold(machine, u64::min)
}

/// The lowest limit on our control group or any above it, in either version of the hierarchy.
fn cgroup_limit(groups: &str, root: &Path) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group: &Path| {
            fs::read_to_string(mount.join(group).join(file)).ok()?.trim().parse().ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    });
    limits.min()
}

/// All the cores, whichever of them this process is bound to.
pub fn cores_on_this_host() -> usize {
    // SAFETY: `sysconf` only reads its argument.
    unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }.max(1) as usize
}

/// The most that this process has had resident, in bytes.
pub fn peak_memory() -> u64 {
    // On Linux `getrusage` starts from the peak of whatever program started us.
    kilobytes("/proc/self/status", "VmHWM:").unwrap_or_else(|| {
        // SAFETY: all zeroes is a valid `rusage`, and `getrusage` writes only to it.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_SELF, &mut usage);
            usage
        };
        usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
    })
}

/// Gives back what the allocator holds from a finished phase, so that the next has its budget.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Has new threads share the allocator's main heap. Each further one keeps some free megabytes that
/// [`release_freed_memory`] cannot give back.
pub fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` has no preconditions.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

fn kilobytes(file: &str, field: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(field))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_our_cgroup_counts() {
        let root = tempfile::tempdir().unwrap();
        let write = |file: &str, text: &str| {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write("a/memory.max", "1000\n");
        write("a/b/memory.max", "max\n");
        write("memory/c/memory.limit_in_bytes", "700\n");
        assert_eq!(cgroup_limit("0::/a/b\n", root.path()), Some(1000));
        assert_eq!(cgroup_limit("5:cpu:/a\n4:memory:/c\n", root.path()), Some(700));
        assert_eq!(cgroup_limit("0::/elsewhere\n", root.path()), None);
    }
}
