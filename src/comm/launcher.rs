//! Telling from the environment whether `mpirun` or `srun` started this process.

/// What the launcher says.
#[derive(Debug, PartialEq, Eq)]
pub struct Launch {
    /// `None` where the launcher does not say.
    pub size: Option<usize>,
    pub rank: usize,
}

/// `None` if this process was started alone. `variable` reads the environment.
pub fn detect(variable: impl Fn(&str) -> Option<String>) -> Option<Launch> {
    let first = |names: &[&str]| names.iter().find_map(|name| variable(name)?.trim().parse().ok());
    let size = first(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]);
    let rank =
        first(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"]).unwrap_or(0);
    size.map_or(variable("PMIX_RANK").is_some(), |size| size > 1).then_some(Launch { size, rank })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_launch_of_several_processes_counts() {
        let launch = |set: &[(&str, &str)]| {
            detect(|name| {
                set.iter().find(|(key, _)| *key == name).map(|(_, value)| (*value).into())
            })
        };
        assert_eq!(launch(&[("SLURM_PROCID", "0")]), None);
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", "1"), ("PMIX_RANK", "0")]), None);
        assert_eq!(launch(&[("PMIX_RANK", "2")]), Some(Launch { size: None, rank: 2 }));
        let inside_slurm = [
            ("SLURM_STEP_NUM_TASKS", "1"),
            ("SLURM_PROCID", "0"),
            ("PMI_SIZE", "4"),
            ("PMI_RANK", "3"),
        ];
        assert_eq!(launch(&inside_slurm), Some(Launch { size: Some(4), rank: 3 }));
    }
}
