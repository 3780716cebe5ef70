//! HTTP with GitHub's manners: the token, redirects, paging, rate limits and retries.

use std::io::Read;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde_json::Value;
use ureq::http::{self, HeaderMap, Method};
use ureq::tls::{RootCerts, TlsConfig};
use url::Url;

use super::proxy::proxy_for;
use super::token::Token;
use super::{GitHubError, Host};
use crate::base::CancellationToken;
use crate::base::text::{ellipsize, one_line};

pub(super) const ATTEMPTS: u32 = 5;
const FIRST_RETRY: Duration = Duration::from_millis(250);
const REDIRECT_LIMIT: usize = 10;
const PAGE_LIMIT: usize = 100;
const JSON_LIMIT: usize = 64 << 20;
/// How long a connection may be silent.
const PATIENCE: Duration = Duration::from_secs(60);
/// GitHub's limits are by the hour.
const LONGEST_WAIT: Duration = Duration::from_secs(3600);
/// How often a wait looks for a cancel.
const TICK: Duration = Duration::from_millis(50);

/// A connection to one GitHub, for one piece of work.
#[derive(Clone)]
pub struct Client {
    host: Host,
    token: Token,
    agent: ureq::Agent,
    cancel: CancellationToken,
    observer: Arc<dyn Fn(Status) + Send + Sync>,
}

/// What a client tells of its work.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    Downloading {
        bytes: u64,
        total: u64,
    },
    Unpacking {
        bytes: u64,
        total: u64,
    },
    /// Why it has paused, as a sentence.
    Waiting(String),
}

impl std::fmt::Display for Status {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (doing, bytes, total) = match self {
            Status::Downloading { bytes, total } => ("Downloading", bytes, total),
            Status::Unpacking { bytes, total } => ("Unpacking", bytes, total),
            Status::Waiting(reason) => return out.write_str(reason),
        };
        let [done, total] = [bytes, total.max(bytes)].map(|&bytes| bytes as f64 / 1e6);
        write!(out, "{doing} {done:.1} of {total:.1} MB")
    }
}

#[derive(Clone)]
pub(super) struct Request {
    method: Method,
    url: Url,
    headers: Vec<(&'static str, String)>,
    body: Option<Arc<[u8]>>,
    /// What to do about a 404.
    if_missing: String,
}

impl Request {
    pub fn get(url: Url, if_missing: String) -> Request {
        let request = Request {
            method: Method::GET,
            url,
            headers: Vec::new(),
            body: None,
            if_missing,
        };
        request.with("accept", "application/vnd.github+json")
    }

    pub fn post(url: Url, body: Option<&Value>, if_missing: String) -> Request {
        let request = Request {
            method: Method::POST,
            body: Some(
                body.map(Value::to_string)
                    .unwrap_or_default()
                    .into_bytes()
                    .into(),
            ),
            ..Request::get(url, if_missing)
        };
        request.with("content-type", "application/json")
    }

    pub fn with(mut self, name: &'static str, value: impl Into<String>) -> Request {
        self.headers.retain(|(known, _)| *known != name);
        self.headers.push((name, value.into()));
        self
    }
}

/// An answer whose body is still arriving.
pub(super) struct Response {
    pub status: u16,
    url: Url,
    headers: HeaderMap,
    chunks: Receiver<Result<Vec<u8>, String>>,
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    fn number(&self, name: &str) -> Option<u64> {
        self.header(name)?.trim().parse().ok()
    }

    /// How long GitHub asks us to wait, if this answer is a rate limit.
    fn rate_limit(&self) -> Option<Duration> {
        let is_used_up = self.number("x-ratelimit-remaining") == Some(0);
        let reset = self.number("x-ratelimit-reset").filter(|_| is_used_up);
        let now = jiff::Timestamp::now().as_second().unsigned_abs();
        let seconds = self.number("retry-after");
        let seconds = seconds.or(reset.map(|reset| reset.saturating_sub(now).saturating_add(1)));
        // GitHub's documentation says a minute, for a limit that names no time.
        let seconds = seconds.or((self.status == 429).then_some(60));
        let wait = Duration::from_secs(seconds.filter(|_| matches!(self.status, 403 | 429))?);
        Some(wait.min(LONGEST_WAIT))
    }

    fn next_page(&self) -> Option<Url> {
        let mut links = self.header("link")?.split('<');
        let (url, _) = links
            .find(|link| link.contains(r#"rel="next""#))?
            .split_once('>')?;
        self.url.join(url).ok()
    }
}

impl Client {
    /// Finds the token, which may run `gh`. It sends nothing yet.
    pub fn new(
        host: Host,
        cancel: CancellationToken,
        observer: impl Fn(Status) + Send + Sync + 'static,
    ) -> Result<Client, GitHubError> {
        let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier);
        let config = ureq::Agent::config_builder()
            .user_agent(concat!(
                env!("CARGO_PKG_NAME"),
                "/",
                env!("CARGO_PKG_VERSION")
            ))
            .tls_config(tls.build())
            .http_status_as_error(false)
            // Redirects are followed here, where each hop is checked and gets its own headers.
            .max_redirects(0)
            .timeout_resolve(Some(PATIENCE))
            .timeout_connect(Some(PATIENCE))
            .timeout_per_read(Some(PATIENCE))
            .timeout_per_write(Some(PATIENCE));
        Ok(Client {
            token: Token::find(&host)?,
            host,
            agent: config.build().new_agent(),
            cancel,
            observer: Arc::new(observer),
        })
    }

    pub fn host(&self) -> &Host {
        &self.host
    }

    pub(super) fn tell(&self, status: Status) {
        (self.observer)(status);
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    pub(super) fn get<T: DeserializeOwned>(&self, request: &Request) -> Result<T, GitHubError> {
        self.retrying(|| self.json(&self.send(request)?))
    }

    /// The items of all pages.
    pub(super) fn list<T: DeserializeOwned>(
        &self,
        mut request: Request,
    ) -> Result<Vec<T>, GitHubError> {
        let mut items = Vec::new();
        for _ in 0..PAGE_LIMIT {
            let (page, next) = self.retrying(|| {
                let response = self.send(&request)?;
                Ok((self.json::<Vec<T>>(&response)?, response.next_page()))
            })?;
            items.extend(page);
            match next {
                Some(next) if self.host.owns(&next) => request.url = next,
                Some(next) => return Err(unexpected(&next, "a list goes on at another host")),
                None => return Ok(items),
            }
        }
        Err(unexpected(&request.url, "a list has no end"))
    }

    /// Repeats `attempt` while the network or the server fails. It must be safe to repeat.
    pub(super) fn retrying<T>(
        &self,
        mut attempt: impl FnMut() -> Result<T, GitHubError>,
    ) -> Result<T, GitHubError> {
        for retries in 0..ATTEMPTS - 1 {
            match attempt() {
                Err(GitHubError::Unavailable { host, cause }) => {
                    self.back_off(retries, &host, &cause)?
                }
                outcome => return outcome,
            }
        }
        attempt()
    }

    pub(super) fn back_off(
        &self,
        retries: u32,
        host: &str,
        cause: &str,
    ) -> Result<(), GitHubError> {
        self.tell(Status::Waiting(format!("{host}: {cause}; trying again")));
        self.sleep(FIRST_RETRY * 2_u32.pow(retries))
    }

    /// A successful answer, after waiting out any rate limit.
    pub(super) fn send(&self, request: &Request) -> Result<Response, GitHubError> {
        for _ in 1..ATTEMPTS {
            let response = self.follow_redirects(request)?;
            let Some(wait) = response.rate_limit() else {
                return self.check(request, response);
            };
            let seconds = wait.as_secs();
            self.tell(Status::Waiting(format!(
                "GitHub's rate limit is reached; waiting {seconds} s"
            )));
            self.sleep(wait)?;
        }
        self.send_once(request)
    }

    pub(super) fn send_once(&self, request: &Request) -> Result<Response, GitHubError> {
        self.check(request, self.follow_redirects(request)?)
    }

    pub(super) fn json<T: DeserializeOwned>(&self, response: &Response) -> Result<T, GitHubError> {
        let mut body = Vec::new();
        while let Some(chunk) = self.next_chunk(response)? {
            body.extend(chunk);
            if body.len() > JSON_LIMIT {
                return Err(unexpected(&response.url, "it is too large"));
            }
        }
        serde_json::from_slice(&body)
            .map_err(|cause| unexpected(&response.url, &self.token.redact(&cause.to_string())))
    }

    /// `None` at the end of the body.
    pub(super) fn next_chunk(&self, response: &Response) -> Result<Option<Vec<u8>>, GitHubError> {
        let chunk = self.receive(&response.chunks, &response.url)?;
        Ok((!chunk.is_empty()).then_some(chunk))
    }

    pub(super) fn sleep(&self, time: Duration) -> Result<(), GitHubError> {
        let end = Instant::now() + time;
        while !self.is_cancelled() {
            match end.checked_duration_since(Instant::now()) {
                Some(left) => std::thread::sleep(left.min(TICK)),
                None => return Ok(()),
            }
        }
        Err(GitHubError::Cancelled)
    }

    fn follow_redirects(&self, request: &Request) -> Result<Response, GitHubError> {
        let mut url = request.url.clone();
        for _ in 0..REDIRECT_LIMIT {
            if !self.host.allows(&url) {
                return Err(unexpected(
                    &request.url,
                    "it links to a place that is not HTTPS",
                ));
            }
            let response = self.exchange(request, &url)?;
            let location = response.header("location").and_then(|to| url.join(to).ok());
            url = match (response.status, location) {
                (301..=303 | 307 | 308, Some(to)) if request.method == Method::GET => to,
                // These two say that nothing was done here. A query pack goes to no other host.
                (307 | 308, Some(to)) if self.host.owns(&to) => to,
                _ => return Ok(response),
            };
        }
        Err(unexpected(&url, "it redirects in a circle"))
    }

    /// One request, on a thread of its own, so that a cancel does not wait for a silent socket.
    fn exchange(&self, request: &Request, url: &Url) -> Result<Response, GitHubError> {
        self.sleep(Duration::ZERO)?;
        // The query of a signed link is a secret too.
        tracing::debug!(method = %request.method, host = url.authority(), path = url.path(), "request");
        let mut head = http::Request::builder()
            .method(&request.method)
            .uri(url.as_str());
        for (name, value) in &request.headers {
            head = head.header(*name, value);
        }
        if self.host.owns(url) {
            head = head
                .header("authorization", self.token.header())
                .header("x-github-api-version", "2022-11-28");
        }
        let head = head
            .body(())
            .map_err(|cause| unexpected(url, &cause.to_string()))?;
        let config = self.agent.configure_request(head).proxy(proxy_for(url)?);
        let (head, agent, body) = (config.build(), self.agent.clone(), request.body.clone());
        let (on_head, heads) = sync_channel(1);
        let (on_chunk, chunks) = sync_channel(16);
        std::thread::spawn(move || {
            let response = match &body {
                Some(body) => agent.run(head.map(|()| &body[..])),
                None => agent.run(head),
            };
            let (head, body) = match response {
                Ok(response) => response.into_parts(),
                Err(cause) => return on_head.send(Err(cause.to_string())).ok(),
            };
            on_head.send(Ok(head)).ok()?;
            let (mut body, mut buffer) = (body.into_reader(), vec![0; 1 << 16]);
            loop {
                let chunk = body
                    .read(&mut buffer)
                    .map(|length| buffer[..length].to_vec());
                let goes_on = chunk.as_ref().is_ok_and(|chunk| !chunk.is_empty());
                let sent = on_chunk.send(chunk.map_err(|cause| cause.to_string()));
                sent.ok().filter(|()| goes_on)?;
            }
        });
        let head = self.receive(&heads, url)?;
        tracing::debug!(status = head.status.as_u16(), path = url.path(), "response");
        Ok(Response {
            status: head.status.as_u16(),
            url: url.clone(),
            headers: head.headers,
            chunks,
        })
    }

    fn receive<T>(&self, from: &Receiver<Result<T, String>>, url: &Url) -> Result<T, GitHubError> {
        while !self.is_cancelled() {
            match from.recv_timeout(TICK) {
                Ok(item) => {
                    return item.map_err(|cause| unavailable(url, &self.token.redact(&cause)));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(unavailable(url, "the connection ended"));
                }
            }
        }
        Err(GitHubError::Cancelled)
    }

    fn check(&self, request: &Request, response: Response) -> Result<Response, GitHubError> {
        let (status, url) = (response.status, &response.url);
        match status {
            200..300 => return Ok(response),
            400..500 if self.host.owns(url) => {}
            // The API gives a new link when it is asked again.
            400..500 => {
                return Err(unavailable(
                    url,
                    &format!("the link has expired ({status})"),
                ));
            }
            500.. => return Err(unavailable(url, &format!("the server failed ({status})"))),
            _ => return Err(unexpected(url, &format!("its status is {status}"))),
        }
        let body = self.json::<Value>(&response).unwrap_or_default();
        let (origin, site) = (self.token.origin, self.host.site());
        let needs_branch = |error: &Value| error["field"] == "default_branch";
        let errors = body["errors"].as_array().map_or(&[][..], Vec::as_slice);
        let advice = match (status, response.rate_limit()) {
            (_, Some(wait)) => format!(
                "try again in {} s, when the rate limit ends",
                wait.as_secs()
            ),
            (401, _) => {
                format!("the token from {origin} is wrong or has expired, so renew it for {site}")
            }
            (403, _) => format!(
                "give the token from {origin} the `repo` scope, and authorise it if the organisation has single sign-on"
            ),
            (404, _) => request.if_missing.clone(),
            (409, _) => "it has already ended".into(),
            (422, _) if errors.iter().any(needs_branch) => {
                "the controller repository is empty, so add a commit to its default branch".into()
            }
            (422, _) => {
                "check the language and the repositories, and that the controller repository \
                         has a commit and Actions enabled"
                    .into()
            }
            _ => "try again later".into(),
        };
        let messages = std::iter::once(&body).chain(errors);
        let messages = Vec::from_iter(messages.filter_map(|error| error["message"].as_str()));
        let message = Some(messages.join(": ")).filter(|message| !message.is_empty());
        let message = self
            .token
            .redact(message.as_deref().unwrap_or("no reason given"));
        Err(GitHubError::Refused {
            status,
            message: ellipsize(&one_line(&message), 300).into_owned(),
            advice,
        })
    }
}

fn unavailable(url: &Url, cause: &str) -> GitHubError {
    GitHubError::Unavailable {
        host: url.authority().into(),
        cause: cause.into(),
    }
}

pub(super) fn unexpected(url: &Url, cause: &str) -> GitHubError {
    GitHubError::Unexpected {
        host: url.authority().into(),
        cause: cause.into(),
    }
}
