//! The OpenAPI document, drawn from the types that each handler takes and returns.
//!
//! `utoipa-axum` would need an annotation on each handler that restates those types.

use std::collections::BTreeMap;

use axum::extract::State;
use keyfold_protocol::wire::{API_VERSION, Problem, VERSION_HEADER};
use serde_json::{Value, json};
use utoipa::{IntoParams, ToSchema, openapi::path::ParameterIn};

/// A handler's argument or answer, which says what it adds to the route's description.
pub trait Documented {
    /// Adds nothing unless overridden.
    fn document(_: &mut Operation) {}
}

/// A handler whose arguments and answer are all [`Documented`].
pub trait DocumentedHandler<Arguments> {
    fn document(operation: &mut Operation);
}

/// The description of one route.
pub struct Operation {
    description: Value,
    parameters: Vec<Value>,
    schemas: BTreeMap<String, Value>,
    /// False while the arguments are described, true for the answer.
    answering: bool,
}

/// The description of all routes.
#[derive(Default)]
pub(super) struct Document {
    paths: BTreeMap<&'static str, BTreeMap<String, Value>>,
    schemas: BTreeMap<String, Value>,
}

impl Operation {
    /// The route takes a bearer token.
    pub fn needs_sign_in(&mut self) {
        self.description["security"] = json!([{ "bearer": [] }]);
    }

    /// The route takes these query parameters.
    pub fn query<T: IntoParams>(&mut self) {
        self.parameters.extend(T::into_params(|| Some(ParameterIn::Query)).iter().map(|each| json!(each)));
    }

    /// The route reads this optional header.
    pub fn header(&mut self, name: &str, description: &str) {
        let schema = json!({ "type": "string" });
        self.parameters
            .push(json!({ "name": name, "in": "header", "description": description, "schema": schema }));
    }

    /// The answers described so far may have this header, which holds a time.
    pub fn answer_header(&mut self, name: &axum::http::HeaderName, description: &str) {
        let answers =
            self.description["responses"].as_object_mut().into_iter().flat_map(|all| all.values_mut());
        for answer in answers {
            answer["headers"][name.as_str()] =
                json!({ "description": description, "schema": { "type": "integer" } });
        }
    }

    /// The body is this JSON.
    pub fn json<T: ToSchema>(&mut self) {
        let schema = self.reference::<T>();
        self.body(json!({ "application/json": { "schema": schema } }));
    }

    /// The body is this form. Without one, all its fields count as absent.
    pub fn form<T: ToSchema>(&mut self) {
        let schema = self.reference::<T>();
        self.description["requestBody"] =
            json!({ "content": { "application/x-www-form-urlencoded": { "schema": schema } } });
    }

    /// The body is of this media type.
    pub fn raw(&mut self, media_type: &str) {
        self.body(json!({ media_type: { "schema": { "type": "string", "format": "binary" } } }));
    }

    /// The answer has this status and no body.
    pub fn status(&mut self, status: u16) {
        self.description["responses"][status.to_string()] = json!({ "description": "Done." });
    }

    fn body(&mut self, content: Value) {
        if self.answering {
            self.description["responses"]["200"] = json!({ "description": "Done.", "content": content });
        } else {
            self.description["requestBody"] = json!({ "required": true, "content": content });
        }
    }

    fn reference<T: ToSchema>(&mut self) -> Value {
        let mut schemas = vec![(T::name().into_owned(), T::schema())];
        T::schemas(&mut schemas);
        self.schemas.extend(schemas.into_iter().map(|(name, schema)| (name, json!(schema))));
        json!({ "$ref": format!("#/components/schemas/{}", T::name()) })
    }
}

impl Document {
    pub fn add(&mut self, method: &str, path: &'static str, summary: &str, describe: fn(&mut Operation)) {
        let mut operation = Operation {
            description: json!({ "summary": summary, "security": [] }),
            parameters: path_parameters(path),
            schemas: BTreeMap::new(),
            answering: false,
        };
        describe(&mut operation);
        let problem = operation.reference::<Problem>();
        let Operation { mut description, parameters, schemas, .. } = operation;
        description["responses"]["default"] = json!({
            "description": "A refusal.",
            "content": { "application/problem+json": { "schema": problem } },
        });
        description["parameters"] = parameters.into();
        self.schemas.extend(schemas);
        self.paths.entry(path).or_default().insert(method.to_lowercase(), description);
    }

    /// For the routes so far.
    pub fn require_version(&mut self) {
        let operations = self.paths.values_mut().flat_map(BTreeMap::values_mut);
        for parameters in operations.filter_map(|operation| operation["parameters"].as_array_mut()) {
            parameters.push(json!({ "$ref": "#/components/parameters/Version" }));
        }
    }

    pub fn finish(self) -> Value {
        let mut document = json!({
            "openapi": "3.1.0",
            "info": {
                "title": "Keyfold",
                "description": "Invitations and key sharing for end-to-end encrypted apps.",
                "version": API_VERSION.to_string(),
                "license": { "name": env!("CARGO_PKG_LICENSE"), "identifier": env!("CARGO_PKG_LICENSE") },
            },
            // Relative to the document, so that it holds behind a proxy with a path.
            "servers": [{ "url": "." }],
            "paths": self.paths,
            "components": {
                "schemas": self.schemas,
                "parameters": { "Version": {
                    "name": VERSION_HEADER,
                    "in": "header",
                    "required": true,
                    "schema": { "type": "string", "enum": [API_VERSION.to_string()] },
                } },
                "securitySchemes": { "bearer": { "type": "http", "scheme": "bearer" } },
            },
        });
        widen_unsigned(&mut document);
        document
    }
}

/// utoipa calls a `u32` an `int32`, which is signed and would forbid the upper half of its values.
fn widen_unsigned(value: &mut Value) {
    if value.get("format").is_some_and(|format| format == "int32") && value.get("minimum").is_some() {
        value["format"] = "int64".into();
        value["maximum"] = u32::MAX.into();
    }
    match value {
        Value::Object(fields) => fields.values_mut().for_each(widen_unsigned),
        Value::Array(items) => items.iter_mut().for_each(widen_unsigned),
        _ => {}
    }
}

fn path_parameters(path: &str) -> Vec<Value> {
    let schema = if path.starts_with("/accounts/") {
        json!({ "$ref": "#/components/schemas/Id" })
    } else {
        json!({ "type": "string" })
    };
    let names = path.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    names.map(|name| json!({ "name": name, "in": "path", "required": true, "schema": schema })).collect()
}

impl<S> Documented for State<S> {}

impl Documented for axum::http::HeaderMap {}

impl<T: Documented, E> Documented for Result<T, E> {
    fn document(operation: &mut Operation) {
        T::document(operation);
    }
}

macro_rules! handlers {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<H, R, $first: Documented, $($rest: Documented),*> DocumentedHandler<($first, $($rest),*)> for H
        where
            H: FnOnce($first, $($rest),*) -> R,
            R: Future<Output: Documented>,
        {
            fn document(operation: &mut Operation) {
                $first::document(operation);
                $($rest::document(operation);)*
                operation.answering = true;
                R::Output::document(operation);
            }
        }
        handlers!($($rest)*);
    };
}

handlers!(A B C D E F);
