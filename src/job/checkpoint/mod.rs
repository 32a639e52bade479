//! A checkpoint folder: whose it is, and which saved states count.
//! `formats/checkpoint.md` specifies it.

mod kept_store;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::paths;
use crate::comm::Cluster;
use crate::disk::{Lock, Seal, Temporary};
use crate::error::{Error, IoContext, Result};
use crate::machine::lock;
use crate::solve::Shelf;
use crate::store::Store;

const SEAL: Seal = Seal { format: "streamrank checkpoint", version: 1 };

/// What a run's bits depend on beside its graph and its vectors, as flags and their values.
pub type Settings = BTreeMap<String, String>;

/// One process's.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Record {
    settings: Settings,
    /// The identity of the store that is ranked.
    graph: Option<u32>,
    /// If that store is in the folder: a checksum of what it was built from.
    input: Option<u32>,
    /// Set before a store is first built in the folder, which is then ours to replace.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_store: bool,
    /// For each solve of the run, the round that all ranks have saved, or 0.
    rounds: Vec<u64>,
}

pub struct Checkpoint {
    folder: PathBuf,
    cluster: Cluster,
    record: Mutex<Record>,
    _lock: Lock,
}

impl Checkpoint {
    /// Refuses a folder in which a run with other `settings` has saved something.
    pub fn open(folder: &Path, settings: Settings, cluster: Cluster) -> Result<Self> {
        let folder = paths::for_rank(folder, cluster.process());
        let path = record_path(&folder, cluster);
        let find = || {
            fs::create_dir_all(&folder).doing("create", &folder)?;
            let lock = Lock::take(&path)?;
            let found = path.exists().then(|| SEAL.read::<Record>(File::open(&path), &path));
            Ok((lock, found.transpose()?))
        };
        let (_lock, found) = cluster.agree(find())?;
        // A kill may have come between one process's commit and another's.
        let all =
            cluster.gather(found.as_ref().map_or(Vec::new(), |record| record.rounds.clone()))?;
        let latest = |solve| all.iter().filter_map(|rounds| rounds.get(solve).copied()).max();
        let rounds = (0..).map_while(latest).collect();
        let record = Record { settings, rounds, ..found.clone().unwrap_or_default() };
        let checkpoint = Self { folder, cluster, record: Mutex::new(record.clone()), _lock };
        let saved = found.as_ref().filter(|_| !record.rounds.is_empty());
        cluster.agree(
            saved.map_or(Ok(()), |saved| checkpoint.compare(&saved.settings, &record.settings)),
        )?;
        let was_used = !record.rounds.is_empty() || checkpoint.state_files().next().is_some();
        let missing = Error::damaged(&checkpoint.folder, format!("{} is missing", path.display()));
        cluster.agree(if found.is_none() && was_used { Err(missing) } else { Ok(()) })?;
        cluster.agree(checkpoint.update(|_| ())).map(|()| checkpoint)
    }

    fn compare(&self, saved: &Settings, asked: &Settings) -> Result<()> {
        let value =
            |settings: &Settings, flag| settings.get(flag).map_or("none".into(), String::clone);
        let mut flags = saved.keys().chain(asked.keys());
        flags.find(|flag| saved.get(*flag) != asked.get(*flag)).map_or(Ok(()), |flag| {
            Err(self.refusal(&format!(
                "other settings: {flag} was {}, and is {}",
                value(saved, flag),
                value(asked, flag)
            )))
        })
    }

    fn refusal(&self, what: &str) -> Error {
        Error::in_file(
            &self.folder,
            format!("this checkpoint is of a run with {what}; remove it or name another folder"),
        )
    }

    /// Refuses a graph that is not the one whose state has been saved.
    pub fn check_graph(&self, identity: u32) -> Result<()> {
        let record = lock(&self.record).clone();
        let is_other = !record.rounds.is_empty() && record.graph != Some(identity);
        self.cluster.agree(if is_other {
            Err(self.refusal("another graph, or another partition of it"))
        } else {
            Ok(())
        })
    }

    /// Makes `store` the run's, with the `input` that it was built from if it is kept here.
    pub fn adopt(&self, store: &Store, input: Option<u32>) -> Result<()> {
        let graph = store.manifest().identity();
        self.check_graph(graph)?;
        self.cluster
            .agree(self.update(|record| (record.graph, record.input) = (Some(graph), input)))
    }

    /// For one rank's part of the solve with this number.
    pub fn shelf(&self, rank: usize, solve: usize) -> Place<'_> {
        let saved_round = lock(&self.record).rounds.get(solve).copied().unwrap_or(0);
        Place { checkpoint: self, rank, solve, saved_round }
    }

    /// Tells this run's state for a rank and a solve from any other.
    pub fn checksum(&self, rank: usize, solve: usize) -> u32 {
        let record = lock(&self.record);
        crc32fast::hash(format!("{:?}", (&record.settings, record.graph, rank, solve)).as_bytes())
    }

    /// Writes the record as `change` leaves it, and then removes the states that it does not name.
    fn update(&self, change: impl FnOnce(&mut Record)) -> Result<()> {
        let (mut record, path) = (lock(&self.record), record_path(&self.folder, self.cluster));
        change(&mut record);
        let (temporary, mut file) = Temporary::file_beside(&path)?;
        file.write_all(SEAL.text_of(&*record).as_bytes()).doing("write", &path)?;
        temporary.publish(&path)?;
        let mut stale = self
            .state_files()
            .filter(|&(_, solve, round)| record.rounds.get(solve) != Some(&round));
        stale.try_for_each(|(path, ..)| fs::remove_file(&path).doing("remove", &path))
    }

    fn state_path(&self, rank: usize, solve: usize, round: u64) -> PathBuf {
        self.folder.join(format!("rank-{rank}.{solve}-{round}.state"))
    }

    /// Those of this process's ranks, each with its solve and its round.
    fn state_files(&self) -> impl Iterator<Item = (PathBuf, usize, u64)> {
        self.folder.read_dir().into_iter().flatten().flatten().filter_map(|entry| {
            let name = entry.file_name().into_string().ok()?;
            let (rank, rest) =
                name.strip_prefix("rank-")?.strip_suffix(".state")?.split_once('.')?;
            let (solve, round) = rest.split_once('-')?;
            let (rank, solve, round) =
                (rank.parse().ok()?, solve.parse().ok()?, round.parse().ok()?);
            let path = self.state_path(rank, solve, round);
            (self.cluster.local_ranks().contains(&rank) && path == entry.path())
                .then_some((path, solve, round))
        })
    }
}

fn record_path(folder: &Path, cluster: Cluster) -> PathBuf {
    folder.join(format!("rank-{}.json", cluster.process()))
}

pub struct Place<'a> {
    checkpoint: &'a Checkpoint,
    rank: usize,
    solve: usize,
    saved_round: u64,
}

impl Shelf for Place<'_> {
    fn saved_round(&self) -> u64 {
        self.saved_round
    }

    fn file_of(&self, round: u64) -> PathBuf {
        self.checkpoint.state_path(self.rank, self.solve, round)
    }

    /// A process's first rank does so for all of them.
    fn commit(&self, round: u64) -> Result<()> {
        if self.rank != self.checkpoint.cluster.process() {
            return Ok(());
        }
        self.checkpoint.update(|record| {
            record.rounds.resize(record.rounds.len().max(self.solve + 1), 0);
            record.rounds[self.solve] = round;
        })
    }

    fn refusal(&self) -> Error {
        self.checkpoint
            .refusal("other settings: its teleport, dangling or start file had other values")
    }
}
