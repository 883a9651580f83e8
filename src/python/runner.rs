//! Runs work on its own threads while the calling thread stays free for Python.
//!
//! Python sees signals only on the main thread, and users' functions often expect to run there.
//! So the caller waits in short spells, and between them looks for Ctrl-C, reports progress and
//! serves calls to a simulator.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError};
use pyo3::prelude::*;

use super::Failure;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::model::simulator::Function;

const SPELL: Duration = Duration::from_millis(25);

/// How to run one call.
#[derive(FromPyObject)]
pub struct CallOptions {
    threads: usize,
    time_limit: Option<f64>,
    /// Called with the share of the work that is done, and the best portfolio so far if any.
    progress: Option<Py<PyAny>>,
    /// Called with a list of columns, and returns an array of floats.
    simulator: Option<Py<PyAny>>,
}

enum Message {
    Simulate(Vec<Vec<f64>>, Sender<Result<Vec<f64>>>),
    Done,
}

/// Sends [`Message::Done`] however the work ends, a panic included.
struct DoneOnDrop(Sender<Message>);

impl Drop for DoneOnDrop {
    fn drop(&mut self) {
        let _ = self.0.send(Message::Done);
    }
}

/// The work's result, and whether Ctrl-C came. Work that cannot keep anything raises instead.
pub fn run<T: Send>(
    py: Python,
    options: &CallOptions,
    work: impl FnOnce(&Control, Function) -> Result<T> + Send,
) -> PyResult<(T, bool)> {
    let control = Control::with_time_limit(options.time_limit);
    let mut result = Err(Error::Interrupted);
    // Before the work starts, so that even the shortest is announced and can be cancelled.
    let early = look(py, &control, options).inspect_err(|_| control.interrupt()).err();
    let raised = py.detach(|| {
        // A pool for each call: one that outlived it would hang in a forked child.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads).build();
        let pool =
            pool.map_err(|error| PyOSError::new_err(format!("cannot start threads: {error}")))?;
        let (sender, inbox) = mpsc::channel();
        let done = DoneOnDrop(sender.clone());
        let function: Function = Box::new(move |columns| {
            let (reply, answer) = mpsc::channel();
            sender.send(Message::Simulate(columns, reply)).map_err(|_| Error::Simulator)?;
            answer.recv().map_err(|_| Error::Simulator)?
        });
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let _done = done;
                result = work(&control, function);
            });
            PyResult::Ok(wait(&inbox, &control, options, early))
        })
    })?;

    let interrupted =
        raised.as_ref().is_some_and(|error| error.is_instance_of::<PyKeyboardInterrupt>(py));
    match (result, raised) {
        (Ok(value), raised) if interrupted || raised.is_none() => Ok((value, interrupted)),
        (_, Some(error)) => Err(error),
        (result, None) => Err(Failure::new_err(result.err().map(|e| e.to_string()))),
    }
}

/// Serves the work until it ends. Returns the first Python exception, which also stops it.
fn wait(
    inbox: &mpsc::Receiver<Message>,
    control: &Control,
    options: &CallOptions,
    mut raised: Option<PyErr>,
) -> Option<PyErr> {
    let mut next_look = Instant::now() + SPELL;
    loop {
        let served = match inbox.recv_timeout(next_look.saturating_duration_since(Instant::now())) {
            Ok(Message::Done) | Err(RecvTimeoutError::Disconnected) => return raised,
            Ok(Message::Simulate(_, reply)) if raised.is_some() => {
                let _ = reply.send(Err(Error::Interrupted));
                Ok(())
            }
            Ok(Message::Simulate(columns, reply)) => {
                let values = Python::attach(|py| simulate(py, options, columns));
                let _ = reply.send(values.as_ref().cloned().map_err(|_| Error::Interrupted));
                values.map(drop)
            }
            Err(RecvTimeoutError::Timeout) => Ok(()),
        };
        let looked = served.and_then(|()| {
            if Instant::now() < next_look {
                return Ok(());
            }
            next_look = Instant::now() + SPELL;
            Python::attach(|py| look(py, control, options))
        });
        if let Err(error) = looked {
            control.interrupt();
            raised.get_or_insert(error);
        }
    }
}

/// Looks for Ctrl-C, and reports progress.
fn look(py: Python, control: &Control, options: &CallOptions) -> PyResult<()> {
    py.check_signals()?;
    let Some(report) = &options.progress else { return Ok(()) };
    let best = control.best().map(|best| best.ones().collect::<Vec<_>>());
    report.call1(py, (control.progress(), best)).map(drop)
}

fn simulate(py: Python, options: &CallOptions, columns: Vec<Vec<f64>>) -> PyResult<Vec<f64>> {
    let simulator =
        options.simulator.as_ref().ok_or_else(|| Failure::new_err("no simulator was given"))?;
    let arrays: Vec<_> = columns.into_iter().map(|column| PyArray1::from_vec(py, column)).collect();
    let values = simulator.bind(py).call1((arrays,))?;
    Ok(values.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
}
