//! The memory limit that a container, Slurm or systemd sets through Linux's control groups, of version 1 or 2.

use std::fs;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Version {
    One,
    Two,
}

/// A tree of groups that may limit memory.
struct Mount {
    version: Version,
    /// The group at the top. A container sees only a branch of the whole tree.
    top: PathBuf,
    folder: PathBuf,
}

/// The least limit, in bytes, of this process's group and its ancestors. `root` is the root of the file system.
pub(super) fn limit(root: &Path) -> Option<u64> {
    let read = |name: &str| {
        fs::read(root.join(name))
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
            .ok()
    };
    let groups = read("proc/self/cgroup")?;
    read("proc/self/mountinfo")?
        .lines()
        .filter_map(Mount::parse)
        .filter_map(|mount| mount.limit(root, &groups))
        .min()
}

fn names_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

/// A path of `mountinfo`, which writes these characters in octal.
fn unescape(path: &str) -> PathBuf {
    path.replace("\\040", " ")
        .replace("\\011", "\t")
        .replace("\\012", "\n")
        .replace("\\134", "\\")
        .into()
}

impl Mount {
    /// Reads a line of `mountinfo`: `ID PARENT DEVICE TOP FOLDER ... - TYPE SOURCE OPTIONS`.
    fn parse(line: &str) -> Option<Self> {
        let (place, system) = line.split_once(" - ")?;
        let version = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => Version::Two,
            ["cgroup", _, options] if names_memory(options) => Version::One,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(unescape);
        Some(Self {
            version,
            top: paths.next()?,
            folder: paths.next()?,
        })
    }

    /// The process's group in this tree, from lines of `ID:CONTROLLERS:GROUP`.
    fn own_group<'a>(&self, groups: &'a str) -> Option<&'a Path> {
        groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_this_tree = match self.version {
                Version::One => names_memory(controllers),
                Version::Two => controllers.is_empty(),
            };
            is_this_tree.then_some(Path::new(group))
        })
    }

    fn limit(&self, root: &Path, groups: &str) -> Option<u64> {
        let folder = root.join(self.folder.strip_prefix("/").ok()?);
        let group = self.own_group(groups)?.strip_prefix(&self.top).ok()?;
        let file = match self.version {
            Version::One => "memory.limit_in_bytes",
            Version::Two => "memory.max",
        };
        // A group without a limit has no such file, or `max` in it.
        let own_limit = |group: &Path| {
            fs::read_to_string(folder.join(group).join(file))
                .ok()?
                .trim()
                .parse()
                .ok()
        };
        group.ancestors().filter_map(own_limit).min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNIFIED: &str = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";

    fn limit_in(mounts: &str, groups: &str, limits: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::TempDir::new().unwrap();
        let write = |name: &str, text: &str| {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        write("proc/self/mountinfo", mounts);
        write("proc/self/cgroup", groups);
        limits
            .iter()
            .for_each(|(name, text)| write(&format!("sys/fs/cgroup/{name}"), text));
        limit(root.path())
    }

    #[test]
    fn the_least_limit_of_the_group_and_its_ancestors_counts() {
        let limits = [
            ("slurm/memory.max", "9000\n"),
            ("slurm/job_7/memory.max", "4000\n"),
            ("slurm/job_7/step_0/memory.max", "max\n"),
            ("slurm/job_8/memory.max", "10\n"),
        ];
        assert_eq!(limit_in(UNIFIED, "0::/slurm/job_7/step_0\n", &limits), Some(4000));
        assert_eq!(limit_in(UNIFIED, "0::/slurm/job_8\n", &limits), Some(10));
        assert_eq!(limit_in(UNIFIED, "0::/user.slice\n", &limits), None);
    }

    #[test]
    fn version_1_is_read_from_the_memory_controller() {
        let mounts = "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,blkio,memory\n\
                      42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n";
        let limits = [
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/job/memory.limit_in_bytes", "3000\n"),
            ("memory/other/memory.limit_in_bytes", "10\n"),
        ];
        assert_eq!(
            limit_in(mounts, "5:cpu:/other\n4:blkio,memory:/job/task\n0::/\n", &limits),
            Some(3000)
        );
    }

    #[test]
    fn a_container_sees_its_own_branch() {
        assert_eq!(limit_in(UNIFIED, "0::/\n", &[("memory.max", "500\n")]), Some(500));
        let mounts = "36 32 0:33 /a\\134x2db /sys/fs/cgroup/my\\040memory ro - cgroup cgroup rw,memory\n";
        let limits = [
            ("my memory/memory.limit_in_bytes", "700\n"),
            ("my memory/job/memory.limit_in_bytes", "600\n"),
        ];
        assert_eq!(limit_in(mounts, "4:memory:/a\\x2db/job\n", &limits), Some(600));
    }
}
