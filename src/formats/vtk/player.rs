//! Plays a store, an archive or a job's folder for a viewer that runs VTK.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::attributes::Sources;
use super::frames::{Frame, Frames};
use super::grid::{Grid, VtkArray};
use super::write::{in_time_order, time_axis};
use crate::error::Result;
use crate::formats::ExportOptions;
use crate::formats::output::Output;
use crate::formats::view::View;
use crate::handle::Range;
use crate::links::Links;
use crate::mesh::{OpenOptions, Snapshot, Store};
use crate::partition::{Part, Partition};
use crate::storage::Checkpoint;

/// What a viewer asks for.
#[derive(Clone, Default, PartialEq)]
pub struct VtkChoice {
    /// Which of how many processes of the viewer this is. They share out the parts of a job.
    pub piece: (usize, usize),
    /// The arrays on points and on cells to leave out.
    pub hidden: [Vec<String>; 2],
    /// The groups to show, or none for the whole mesh.
    pub groups: Vec<String>,
}

enum Source {
    /// With the file's device and inode, since compaction puts another in its place.
    Store(Store, Option<(u64, u64)>),
    Job(Partition),
}

/// Gives the checkpoints of a run as VTK's arrays. It only reads, and between two calls it pins no
/// more than the state that it gave last.
pub struct VtkPlayer {
    path: PathBuf,
    options: ExportOptions,
    source: Source,
    /// The commit that `steps` is of, for a store.
    commit: Option<u64>,
    /// Whether `steps` has changed since the last [`refresh`](Self::refresh).
    has_changed: bool,
    /// By rising time.
    steps: Vec<(f64, Checkpoint)>,
    choice: VtkChoice,
    parts: Vec<Frames>,
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    std::fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
}

impl Source {
    fn open(path: &Path) -> Result<Self> {
        let (options, identity) = (OpenOptions::new(), identity(path));
        match path.is_dir() && !crate::archive::is_archive(path) {
            true => Partition::open(path, &options).map(Self::Job),
            false => Ok(Self::Store(options.open(path)?, identity)),
        }
    }
}

impl VtkPlayer {
    /// `old_prisms` is for VTK before 9.7.
    pub fn open(path: &Path, old_prisms: bool) -> Result<Self> {
        let path = if path.exists() {
            std::path::absolute(path).unwrap_or(path.into())
        } else {
            path.into()
        };
        let mut options = ExportOptions::new().old_prisms(old_prisms);
        options.knows_vtk = true;
        let (source, (commit, steps, choice, parts)) = (Source::open(&path)?, Default::default());
        let mut player =
            Self { path, options, source, commit, has_changed: false, steps, choice, parts };
        player.refresh().map(|_| player)
    }

    /// The time of each checkpoint.
    pub fn times(&self) -> Vec<f64> {
        self.steps.iter().map(|step| step.0).collect()
    }

    /// Looks at the run again, and says whether it has other states to show.
    pub fn refresh(&mut self) -> Result<bool> {
        self.look().map(|_| std::mem::take(&mut self.has_changed))
    }

    /// Lists the steps anew, and gives the state of a store that has them.
    fn look(&mut self) -> Result<Option<Snapshot>> {
        if !matches!(&self.source, Source::Store(_, known) if *known == identity(&self.path)) {
            self.source = Source::open(&self.path)?;
        }
        let (checkpoints, head) = match &self.source {
            Source::Store(store, _) => {
                let head = store.snapshot()?;
                if self.commit.replace(head.commit_id()) == Some(head.commit_id()) {
                    return Ok(Some(head));
                }
                // A run that went back has its times twice, and then shows what led to where it is.
                let all = head.checkpoints().list()?;
                let (own, is_timed) =
                    (head.checkpoints().lineage()?, |list: &[_]| time_axis(list).1);
                (
                    if !is_timed(&all) && !own.is_empty() && is_timed(&own) { own } else { all },
                    Some(head),
                )
            }
            Source::Job(job) => {
                // The times are in the parts, and a job that changed its ranks has several series of those.
                let (mut known, mut listed) = (foldhash::HashMap::default(), Vec::new());
                for name in Vec::from_iter(job.checkpoints()).into_iter().rev() {
                    if !known.contains_key(name) {
                        let own = job.at(name)?.snapshot(0)?.checkpoints().list()?;
                        known = own.into_iter().map(|one| (one.name().to_owned(), one)).collect();
                    }
                    listed.extend(known.remove(name));
                }
                listed.reverse();
                (listed, None)
            }
        };
        let checkpoints = in_time_order(checkpoints);
        let steps: Vec<_> = time_axis(&checkpoints).0.into_iter().zip(checkpoints).collect();
        let same =
            |(a, b): (&(f64, Checkpoint), &(f64, Checkpoint))| a.1.commit_id() == b.1.commit_id();
        self.has_changed |= steps.is_empty()
            || steps.len() != self.steps.len()
            || !steps.iter().zip(&self.steps).all(same);
        self.steps = steps;
        Ok(head)
    }

    /// The parts at a step that fall to this piece, each with its ghosts.
    fn states(
        &self,
        head: Option<Snapshot>,
        step: Option<&Checkpoint>,
        (piece, pieces): (usize, usize),
    ) -> Result<Vec<(Store, Snapshot, Range)>> {
        match (&self.source, head, step) {
            (Source::Store(..), ..) if piece > 0 => Ok(Vec::new()),
            (Source::Store(store, _), Some(head), _) => {
                let mesh = step.map_or(Ok(head.clone()), |step| head.at(step.name()))?;
                Ok(vec![(store.share(), mesh, Range::new())])
            }
            (Source::Job(job), _, Some(step)) => {
                let job = job.at(step.name())?;
                let share = |piece: usize| job.part_count() * piece / pieces.max(1);
                let open = |part| {
                    let (store, mesh) = job.open_part(part, false)?;
                    let ghosts = Part::of(&mesh)?.ghosts().clone();
                    Ok((store, mesh, ghosts))
                };
                (share(piece)..share(piece + 1)).map(open).collect()
            }
            _ => Ok(Vec::new()),
        }
    }

    /// The names of the arrays on points, of those on cells, and of the groups, as the first and
    /// the last step have them.
    pub fn names(&mut self) -> Result<[Vec<String>; 3]> {
        let (head, mut names) = (self.look()?, [const { std::collections::BTreeSet::new() }; 3]);
        let out = &mut Output::nowhere();
        for step in [self.steps.first(), self.steps.last()] {
            for (store, mesh, _) in self.states(head.clone(), step.map(|step| &step.1), (0, 1))? {
                let view = View::new(&store, mesh, &self.options)?;
                let mut view =
                    view.with_links(&view.mesh.entities(crate::EntityType::Link)?, &Range::new());
                view = view.with_sides_of_groups()?;
                let mut sources = Sources::new(&view)?;
                for links in Links::list(&view.mesh)? {
                    sources.add_mask(format!("links:{}", links.name()), links.entities()?);
                }
                for (names, entities) in names.iter_mut().zip([view.vertices.range(), &view.cells])
                {
                    names.extend(
                        sources.attributes(entities, true, out)?.into_iter().map(|it| it.name),
                    );
                }
                for mesh in head.iter().chain([&view.mesh]) {
                    names[2]
                        .extend(mesh.sets().groups()?.into_iter().map(|group| group.0.to_owned()));
                }
            }
        }
        Ok(names.map(Vec::from_iter))
    }

    /// The last state at or before `time`, or else the first: its time, its arrays and warnings.
    /// `Points` and `Cells` are left out if they are those of the frame before.
    pub fn frame(
        &mut self,
        time: f64,
        choice: VtkChoice,
    ) -> Result<(Option<f64>, Vec<VtkArray>, Vec<String>)> {
        let head = self.look()?;
        // A time that went through a viewer's single precision or its text falls just short.
        let after = self.steps.partition_point(|step| step.0 <= time);
        let is_next = |at: usize| match (self.steps.get(at.wrapping_sub(1)), self.steps.get(at)) {
            (Some(before), Some(next)) => next.0 - time <= 1e-4 * (next.0 - before.0),
            _ => false,
        };
        let step = self.steps.get((after + usize::from(is_next(after))).saturating_sub(1));
        let states = self.states(head, step.map(|step| &step.1), choice.piece)?;
        let mut parts = std::mem::take(&mut self.parts);
        if choice != self.choice || parts.len() != states.len() {
            parts = Vec::from_iter(states.iter().map(|_| Frames::drawing_points()));
        }
        let (mut out, mut made) = (Output::nowhere(), Vec::new());
        // Parts are joined, so that a change in one needs all again.
        for may_skip in [true, false] {
            made.clear();
            for ((store, mesh, ghosts), frames) in states.iter().zip(&mut parts) {
                let view = View::new(store, mesh.clone(), &self.options)?;
                let view = view.narrowed(&choice.groups, ghosts.clone(), &mut out)?;
                if !may_skip {
                    *frames = Frames::drawing_points();
                }
                let take = |frame: Frame, _: &mut Output| {
                    Grid::of(&frame, &choice.hidden, states.len() == 1)
                };
                made.push(
                    frames
                        .next(&view, View::needed_vertices, &mut out, take)
                        .map_err(|error| error.in_file(store.path()))?,
                );
            }
            if Grid::agree(&made) {
                break;
            }
        }
        let time = step.map(|step| step.0);
        (self.parts, self.choice) = (parts, choice);
        Ok((time, Grid::join(made), out.into_warnings()))
    }
}
