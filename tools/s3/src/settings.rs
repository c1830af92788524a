//! Which server to ask and with what keys, and keeping those keys out of messages.

use std::env;
use std::error::Error;
use std::io::{self, ErrorKind};
use std::time::Duration;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{ClientConfigKey, RetryConfig};

const INSTANCE: &str = "MESHSTORE_S3_INSTANCE_CREDENTIALS";
const SECRETS: [&str; 5] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "AWS_TOKEN",
    "AWS_SSE_CUSTOMER_KEY_BASE64",
];

pub struct Settings {
    builder: AmazonS3Builder,
    secrets: Vec<String>,
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

fn is_on(name: &str) -> bool {
    variable(name).is_some_and(|value| ["1", "true", "yes", "on"].contains(&&*value.to_lowercase()))
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, message.into())
}

impl Settings {
    pub fn from_environment(bucket: &str, is_patient: bool) -> io::Result<Self> {
        let mut builder =
            AmazonS3Builder::new().with_config(Key::Client(ClientConfigKey::Timeout), "120s");
        for name in env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
            let key = name.starts_with("AWS_").then(|| name.to_lowercase().parse().ok()).flatten();
            if let Some((key, value)) = key.zip(variable(&name)) {
                // The client would panic on making a header of it.
                if !value.bytes().all(|byte| (b' '..=b'~').contains(&byte))
                    && !name.ends_with("_FILE")
                {
                    return Err(invalid(format!(
                        "{name} holds a line break or another odd character"
                    )));
                }
                builder = builder.with_config(key, value);
            }
        }
        let setting = |key| builder.get_config_value(&key);
        let endpoint = setting(Key::S3Endpoint).or_else(|| setting(Key::Endpoint));
        let is_plain =
            |url: reqwest::Url| ["http", "https"].contains(&url.scheme()) && url.query().is_none();
        if endpoint
            .as_ref()
            .is_some_and(|text| text.contains(['@', ' ']) || !text.parse().is_ok_and(is_plain))
        {
            return Err(invalid("the endpoint must be like https://host:port, with no keys in it"));
        }
        if setting(Key::Region)
            .or_else(|| setting(Key::DefaultRegion))
            .is_some_and(|region| region.contains([' ', '/', '@']))
        {
            return Err(invalid("the region must be a name such as eu-west-1"));
        }

        // With no keys, the client would of itself ask the machine's metadata service for some.
        if is_on("AWS_SKIP_SIGNATURE") {
            builder = builder.with_access_key_id("none").with_secret_access_key("none");
        } else if !SECRETS[..2].iter().all(|name| variable(name).is_some()) && !is_on(INSTANCE) {
            return Err(invalid(format!(
                "there are no keys; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or {INSTANCE}=1 to \
                 ask this machine for its own, or AWS_SKIP_SIGNATURE=true for a public bucket"
            )));
        }
        if endpoint.is_some_and(|url| url.starts_with("http://"))
            && variable("AWS_ALLOW_HTTP").is_none()
        {
            builder = builder.with_allow_http(true);
        }
        let max_retries = if is_patient { 6 } else { 0 };
        let retry = RetryConfig {
            max_retries,
            retry_timeout: Duration::from_secs(300),
            ..RetryConfig::default()
        };
        if !is_patient {
            builder = builder.with_config(Key::Client(ClientConfigKey::Timeout), "3s");
        }
        // Not every server can delete many objects at once, and here one goes at a time.
        builder = builder
            .with_config(Key::DisableBulkDelete, "true")
            .with_bucket_name(bucket)
            .with_retry(retry);
        Ok(Self { builder, secrets: SECRETS.into_iter().filter_map(variable).collect() })
    }

    #[allow(deprecated, reason = "the other provider takes minutes to build")]
    pub fn store(&self) -> io::Result<AmazonS3> {
        let _the_program_may_have_its_own =
            rustls::crypto::ring::default_provider().install_default();
        self.builder.clone().build().map_err(|error| invalid(self.explain(&error).to_string()))
    }

    /// A failure in words that are safe to print. A server's answer may quote the request, keys
    /// and all, so only its status and its code are kept.
    pub fn explain(&self, error: &object_store::Error) -> io::Error {
        let whole = error.to_string();
        let (mut message, status) = match whole.split_once("status code: ") {
            Some((_, answer)) => {
                let (status, body) = answer.split_once(':').unwrap_or((answer, ""));
                let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<'));
                let code =
                    code.filter(|(code, _)| code.bytes().all(|byte| byte.is_ascii_alphanumeric()));
                let code = code.map(|(code, _)| format!(" ({code})")).unwrap_or_default();
                (format!("the server answered {status}{code}"), status)
            }
            None => {
                let causes = std::iter::successors(error.source(), |&cause| cause.source());
                let deepest = causes
                    .last()
                    .map(|cause| cause.to_string())
                    .filter(|cause| !whole.contains(cause));
                (
                    format!(
                        "{whole}{}",
                        deepest.map(|cause| format!(": {cause}")).unwrap_or_default()
                    ),
                    "",
                )
            }
        };
        for secret in &self.secrets {
            message = message.replace(secret, "***");
        }
        let kind = match error {
            object_store::Error::NotFound { .. } if !message.contains("NoSuchBucket") => {
                ErrorKind::NotFound
            }
            object_store::Error::AlreadyExists { .. } => ErrorKind::AlreadyExists,
            _ if status.starts_with("416") => ErrorKind::UnexpectedEof,
            _ if status.starts_with("507") => ErrorKind::StorageFull,
            _ => ErrorKind::Other,
        };
        io::Error::new(kind, message)
    }
}
