//! Keeps request bodies from taking too long or, all together, too much memory.

use std::{
    pin::Pin,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    task::{Context, Poll},
    time::Duration,
};

use axum::body::{Body, Bytes};
use http_body::{Frame, SizeHint};
use tokio::time::{Instant, Sleep, sleep_until};

/// After the first patience, a body must keep up this many bytes a second.
const MIN_RATE: f64 = 4096.0;

/// What all bodies in progress may hold. Parsing and storing one costs a few times its size.
const BUDGET: usize = 40 << 20;

/// Bodies this small always pass, so that large ones cannot keep anybody from signing in.
const SMALL: usize = 16 << 10;

static HELD: AtomicUsize = AtomicUsize::new(0);

/// Why a body was cut off.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum Cut {
    #[error("The request's body came too slowly (client-timeout). Send it again.")]
    Slow,
    #[error("The server is receiving too much at once. Try again shortly.")]
    Crowded,
}

/// One body's share of the budget, given back when its request has been answered.
#[derive(Default)]
pub struct Share {
    bytes: AtomicUsize,
    /// Set if the body was cut off.
    pub cut: OnceLock<Cut>,
}

impl Drop for Share {
    fn drop(&mut self) {
        HELD.fetch_sub(*self.bytes.get_mut(), Relaxed);
    }
}

/// Puts a body under watch.
pub fn watch(body: Body, patience: Duration) -> (Body, Arc<Share>) {
    let share = Arc::new(Share::default());
    (Body::new(Watched { body, share: share.clone(), patience, deadline: None, timer: None }), share)
}

struct Watched {
    body: Body,
    share: Arc<Share>,
    patience: Duration,
    /// Runs from the first read, since the time before that is the server's own.
    deadline: Option<Instant>,
    timer: Option<Pin<Box<Sleep>>>,
}

impl Watched {
    fn cut(&self, why: Cut) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        self.share.cut.set(why).ok();
        Poll::Ready(Some(Err(axum::Error::new(why))))
    }
}

impl http_body::Body for Watched {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let latest = Instant::now() + self.patience;
        let deadline = *self.deadline.get_or_insert(latest);
        match Pin::new(&mut self.body).poll_frame(cx) {
            Poll::Ready(Some(Ok(frame))) => {
                let size = frame.data_ref().map_or(0, Bytes::len);
                self.deadline = Some(latest.min(deadline + Duration::from_secs_f64(size as f64 / MIN_RATE)));
                self.timer = None;
                let own = self.share.bytes.fetch_add(size, Relaxed);
                let others = HELD.fetch_add(size, Relaxed).saturating_sub(own);
                if own + size > SMALL && others > BUDGET {
                    return self.cut(Cut::Crowded);
                }
                Poll::Ready(Some(Ok(frame)))
            }
            Poll::Pending => {
                let timer = self.timer.get_or_insert_with(|| Box::pin(sleep_until(deadline)));
                std::task::ready!(timer.as_mut().poll(cx));
                self.cut(Cut::Slow)
            }
            ended => ended,
        }
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
