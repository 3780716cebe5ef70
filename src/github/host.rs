//! Which GitHub is meant. Only the user's environment and settings say, never a workspace.

use url::Url;

use crate::base::InputError;
use crate::workspace::GitHubSettings;

const DEFAULT_API: &str = "https://api.github.com";

/// The root of a GitHub API, which is HTTPS or on loopback.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Host {
    api: Url,
}

impl Host {
    /// From `GITHUB_API_URL`, else the settings, else github.com.
    pub fn configured(settings: &GitHubSettings) -> Result<Host, InputError> {
        let variable = std::env::var_os("GITHUB_API_URL").filter(|url| !url.is_empty());
        match (variable, &settings.api_url) {
            (Some(url), _) => Host::parse(&url.to_string_lossy(), "GITHUB_API_URL"),
            (None, Some(url)) => Host::parse(url, "`api-url` under [github] in the settings"),
            (None, None) => Host::parse(DEFAULT_API, "the default"),
        }
    }

    /// `origin` says where `url` came from. The URL is left out of errors, since it may hold a password.
    pub fn parse(url: &str, origin: &str) -> Result<Host, InputError> {
        let refuse = |problem: &str| {
            let remedy = "give the API's root, such as https://HOST/api/v3";
            InputError::new(format!("{origin} {problem}; {remedy}"))
        };
        let api =
            Url::parse(url.trim()).map_err(|cause| refuse(&format!("is not a URL ({cause})")))?;
        if !is_secure(&api) {
            return Err(refuse("is not HTTPS, and plain HTTP is for loopback only"));
        }
        if !api.username().is_empty() || api.password().is_some() || api.query().is_some() {
            return Err(refuse("has a user name, a password or a query"));
        }
        Ok(Host { api })
    }

    /// Without a slash at its end.
    pub fn api_url(&self) -> &str {
        self.api.as_str().trim_end_matches('/')
    }

    /// The site's own host and port, as `gh` and repository URLs name it.
    pub fn site(&self) -> &str {
        let authority = self.api.authority();
        // Enterprise Server has its API below `/api/v3`, and the others on a host of its own.
        let own_host = authority
            .strip_prefix("api.")
            .filter(|_| self.api.path() == "/");
        own_host.unwrap_or(authority)
    }

    /// A page of the site, such as `owner/repo/actions`.
    pub fn page(&self, path: &str) -> String {
        format!("{}://{}/{path}", self.api.scheme(), self.site())
    }

    pub(super) fn endpoint<'a>(&self, segments: impl IntoIterator<Item = &'a str>) -> Url {
        let mut url = self.api.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        url
    }

    /// Whether `url` has the API's scheme, host and port, and so may be sent the token.
    pub(super) fn owns(&self, url: &Url) -> bool {
        url.origin() == self.api.origin()
    }

    /// Whether a link from the API may be followed. Plain HTTP is only for an API that is itself plain.
    pub(super) fn allows(&self, url: &Url) -> bool {
        is_secure(url) && (url.scheme() == "https" || self.api.scheme() == "http")
    }
}

fn is_secure(url: &Url) -> bool {
    url.scheme() == "https" || url.scheme() == "http" && is_loopback(url)
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(url::Host::Domain(name)) => name == "localhost",
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}
