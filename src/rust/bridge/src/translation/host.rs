//! R, as the translator's host.
//!
//! R's side catches every error with a handler that notes it here. The jump that follows is
//! then dropped, which is far cheaper than a `tryCatch()` around each call.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use extendr_api::prelude::*;
use extendr_ffi::{
    INTEGER, LOGICAL, R_BaseEnv, R_GlobalEnv, R_MissingArg, R_NamesSymbol, R_NilValue, REAL,
    Rf_allocVector, Rf_cons, Rf_findFun, Rf_getAttrib, Rf_isObject, Rf_lcons, Rf_protect,
    Rf_unprotect, Rf_xlength, SET_STRING_ELT, SET_TAG, SET_VECTOR_ELT, SEXP, SEXPTYPE, STRING_ELT,
    TYPEOF, VECTOR_ELT,
};
use native::{
    Answer, CallRequest, Called, Content, Counter, Definition, Expr, Failure, Host, Identity,
    Lookup, Name, Object, Outline, Passed, Sort, Trial, Type,
};

use super::outside::{Held, RCallee, RCounter};
use super::syntax::Reader;
use crate::r::export::make_text;
use crate::r::session::{Rf_eval, Session};
use crate::r::values::{Fields, append_numbers};

unsafe extern "C" {
    fn Rf_installTrChar(text: SEXP) -> SEXP;
    fn Rf_isS4(value: SEXP) -> u8;
}

#[derive(Default)]
struct Noted {
    error: Option<String>,
    warned: bool,
}

thread_local! {
    static NOTED: RefCell<Noted> = RefCell::default();
}

#[extendr]
fn note_error(message: Robj) {
    NOTED.with_borrow_mut(|noted| noted.error = Some(message.as_str().unwrap_or("").to_owned()));
}

#[extendr]
fn note_warning() {
    NOTED.with_borrow_mut(|noted| noted.warned = true);
}

pub struct RHost<'a> {
    session: &'a Session,
    /// The R functions of `translator_helpers()`.
    helpers: &'a Fields,
    reader: Reader<'a>,
    /// Keeps alive every value that has a handle, or the value that holds it.
    kept: Vec<Robj>,
    base: HashMap<String, Object>,
    closures: HashMap<Object, Option<(Rc<Definition>, Object)>>,
    formals: HashMap<Object, Vec<Name>>,
    /// Pairs of a call and what stands in for it.
    stand_ins: Vec<[Object; 2]>,
}

/// # Safety
/// As [`make_text`].
unsafe fn make_symbol(name: &str) -> SEXP {
    // SAFETY: the text is protected while R installs it; the caller catches its jumps.
    unsafe {
        let symbol = Rf_installTrChar(Rf_protect(make_text(name)));
        Rf_unprotect(1);
        symbol
    }
}

impl<'a> RHost<'a> {
    pub fn new(session: &'a Session, helpers: &'a Fields) -> Self {
        let (base, closures, formals, stand_ins) = Default::default();
        let mut host = Self {
            stand_ins,
            session,
            helpers,
            reader: Reader::new(session),
            kept: Vec::new(),
            base,
            closures,
            formals,
        };
        let pairs = host.keep(helpers.or_null("stand_ins"));
        for pair in host.items(pairs).unwrap_or_default() {
            let pair = host.items(pair).unwrap_or_default();
            host.stand_ins.extend(<[Object; 2]>::try_from(pair));
        }
        host
    }

    pub fn keep(&mut self, value: Robj) -> Object {
        // SAFETY: the address is used only while `kept` holds the value.
        let object = unsafe { self.reader.handle(value.get()) };
        self.kept.push(value);
        object
    }

    pub fn robj(&self, object: Object) -> Robj {
        // SAFETY: every value with a handle is alive.
        unsafe { Robj::from_sexp(self.reader.value(object)) }
    }

    /// # Safety
    /// As [`Session::protect`].
    unsafe fn run(&mut self, body: impl FnMut() -> SEXP) -> Answer<Object> {
        NOTED.take();
        // SAFETY: the caller vouches for `body`, whose result is protected at once.
        let value =
            unsafe { Robj::from_sexp(self.session.protect(body).map_err(|_| self.failure())?) };
        Ok(self.keep(value))
    }

    /// Why R jumped. After an error the translation goes on.
    fn failure(&self) -> Failure {
        let Some(message) = NOTED.take().error else { return Failure::Interrupted };
        self.session.drop_jump();
        Failure::Error(message)
    }

    fn apply(&mut self, function: Object, arguments: &[Object]) -> Answer<Object> {
        let passed: Vec<Passed> =
            arguments.iter().map(|&argument| (None, Some(argument))).collect();
        Ok(self.call(function, &passed)?.value)
    }

    fn helper(&mut self, name: &str, arguments: &[Object]) -> Answer<Object> {
        let helper = self.helpers.get(name).map_err(|halt| Failure::Error(halt.to_string()))?;
        let helper = self.keep(helper.clone());
        self.apply(helper, arguments)
    }

    fn string(&mut self, text: &str) -> Answer<Object> {
        self.create(Content::Text(&[text.into()]), &[])
    }

    fn flag(&mut self, holds: bool) -> Answer<Object> {
        self.create(Content::Numbers(Type::Logical, &[f64::from(holds)]), &[])
    }

    fn unless_null(&self, object: Object) -> Option<Object> {
        (self.outline(object).sort != Sort::Null).then_some(object)
    }
}

impl Host for RHost<'_> {
    fn outline(&self, object: Object) -> Outline {
        let value = self.reader.value(object);
        // SAFETY: the value is alive, and none of these allocates.
        unsafe {
            let has_class = bool::from(Rf_isObject(value));
            let sort = match TYPEOF(value) {
                SEXPTYPE::CLOSXP | SEXPTYPE::BUILTINSXP | SEXPTYPE::SPECIALSXP => Sort::Function,
                _ if has_class && Rf_isS4(value) != 0 => Sort::Other,
                SEXPTYPE::NILSXP => Sort::Null,
                SEXPTYPE::LGLSXP => Sort::Numbers(Type::Logical),
                SEXPTYPE::INTSXP => Sort::Numbers(Type::Integer),
                SEXPTYPE::REALSXP => Sort::Numbers(Type::Double),
                SEXPTYPE::STRSXP => Sort::Text,
                SEXPTYPE::VECSXP => Sort::List,
                SEXPTYPE::ENVSXP => Sort::Environment,
                _ => Sort::Other,
            };
            let length = if sort == Sort::Environment { 1 } else { Rf_xlength(value) as usize };
            Outline { sort, length, has_class }
        }
    }

    fn numbers(&mut self, object: Object) -> Answer<Vec<f64>> {
        let mut numbers = Vec::new();
        append_numbers(&self.robj(object), &mut numbers).map_err(|_| self.failure())?;
        Ok(numbers)
    }

    fn strings(&mut self, object: Object) -> Answer<Vec<Option<Name>>> {
        let Outline { sort: Sort::Text, length, .. } = self.outline(object) else {
            return Ok(Vec::new());
        };
        self.session.materialise(&self.robj(object)).map_err(|_| self.failure())?;
        let value = self.reader.value(object);
        (0..length)
            // SAFETY: a live character vector, which holds its elements.
            .map(|place| unsafe { self.reader.text(STRING_ELT(value, place as isize)) })
            .collect()
    }

    fn items(&mut self, object: Object) -> Answer<Vec<Object>> {
        let Outline { sort: Sort::List, length, .. } = self.outline(object) else {
            return Ok(Vec::new());
        };
        let value = self.reader.value(object);
        Ok((0..length)
            // SAFETY: a live list, which holds its elements.
            .map(|place| unsafe { self.reader.handle(VECTOR_ELT(value, place as isize)) })
            .collect())
    }

    fn attributes(&mut self, object: Object) -> Answer<Vec<(Name, Object)>> {
        let function = self.base("attributes")?;
        let list = self.apply(function, &[object])?;
        // SAFETY: the list is alive, and holds its names.
        let names =
            unsafe { self.reader.handle(Rf_getAttrib(self.reader.value(list), R_NamesSymbol)) };
        let mut attributes: Vec<_> =
            self.strings(names)?.into_iter().flatten().zip(self.items(list)?).collect();
        if let Some((_, rows)) = attributes.iter_mut().find(|(name, _)| &**name == "row.names") {
            *rows = self.helper("row_names", &[object])?;
        }
        // R shows the dimnames of an array of one dimension as its names too.
        if attributes.iter().any(|(name, _)| &**name == "dimnames")
            && self.outline(object).sort != Sort::List
        {
            let is_flat = attributes
                .iter()
                .any(|(name, dim)| &**name == "dim" && self.outline(*dim).length == 1);
            attributes.retain(|(name, _)| !is_flat || &**name != "names");
        }
        Ok(attributes)
    }

    fn create(&mut self, content: Content, attributes: &[(Name, Object)]) -> Answer<Object> {
        let items: Vec<SEXP> = match content {
            Content::List(items) => items.iter().map(|&item| self.reader.value(item)).collect(),
            _ => Vec::new(),
        };
        // SAFETY: the closure borrows all that it uses, and protects the new vector.
        let bare = unsafe {
            self.run(|| {
                let (sort, length) = match content {
                    Content::Null => return R_NilValue,
                    Content::Numbers(Type::Logical, values) => (SEXPTYPE::LGLSXP, values.len()),
                    Content::Numbers(Type::Integer, values) => (SEXPTYPE::INTSXP, values.len()),
                    Content::Numbers(Type::Double, values) => (SEXPTYPE::REALSXP, values.len()),
                    Content::Text(strings) => (SEXPTYPE::STRSXP, strings.len()),
                    Content::List(_) => (SEXPTYPE::VECSXP, items.len()),
                };
                let vector = Rf_protect(Rf_allocVector(sort, length as isize));
                let whole = |value: f64| if value.is_nan() { i32::MIN } else { value as i32 };
                for place in 0..length {
                    match content {
                        Content::Numbers(Type::Logical, values) => {
                            *LOGICAL(vector).add(place) = whole(values[place])
                        }
                        Content::Numbers(Type::Integer, values) => {
                            *INTEGER(vector).add(place) = whole(values[place])
                        }
                        Content::Numbers(Type::Double, values) => {
                            *REAL(vector).add(place) = values[place]
                        }
                        Content::Text(strings) => {
                            SET_STRING_ELT(vector, place as isize, make_text(&strings[place]))
                        }
                        _ => drop(SET_VECTOR_ELT(vector, place as isize, items[place])),
                    }
                }
                Rf_unprotect(1);
                vector
            })?
        };
        if attributes.is_empty() {
            return Ok(bare);
        }
        let mut passed: Vec<Passed> =
            attributes.iter().map(|(name, value)| (Some(name.clone()), Some(*value))).collect();
        let list = self.base("list")?;
        passed = vec![(None, Some(bare)), (None, Some(self.call(list, &passed)?.value))];
        let set_attributes = self.base("attributes<-")?;
        Ok(self.call(set_attributes, &passed)?.value)
    }

    fn call(&mut self, function: Object, arguments: &[Passed]) -> Answer<Called> {
        let function = self.reader.value(function);
        let values: Vec<Option<SEXP>> = arguments
            .iter()
            .map(|(_, value)| value.map(|value| self.reader.value(value)))
            .collect();
        // SAFETY: the closure borrows all that it uses, and protects the call as it grows.
        let value = unsafe {
            self.run(|| {
                let mut tail = R_NilValue;
                for ((name, _), value) in arguments.iter().zip(&values).rev() {
                    Rf_protect(tail);
                    let argument = match *value {
                        None => R_MissingArg,
                        Some(code)
                            if matches!(TYPEOF(code), SEXPTYPE::SYMSXP | SEXPTYPE::LANGSXP) =>
                        {
                            let quote = Rf_findFun(make_symbol("quote"), R_BaseEnv);
                            Rf_lcons(quote, Rf_cons(code, R_NilValue))
                        }
                        Some(constant) => constant,
                    };
                    tail = Rf_protect(Rf_cons(argument, tail));
                    if let Some(name) = name {
                        SET_TAG(tail, make_symbol(name));
                    }
                    Rf_unprotect(2);
                }
                let value = Rf_eval(Rf_protect(Rf_lcons(function, tail)), R_GlobalEnv);
                Rf_unprotect(1);
                value
            })?
        };
        Ok(Called { value, warned: NOTED.take().warned })
    }

    fn base(&mut self, name: &str) -> Answer<Object> {
        if let Some(&function) = self.base.get(name) {
            return Ok(function);
        }
        // SAFETY: the closure owns nothing.
        let function = unsafe { self.run(|| Rf_findFun(make_symbol(name), R_BaseEnv))? };
        self.base.insert(name.to_owned(), function);
        Ok(function)
    }

    fn own(&mut self, name: &str) -> Answer<Object> {
        let name = self.string(name)?;
        self.helper("own", &[name])
    }

    fn stand_in(&self, call: Object) -> Option<Object> {
        self.stand_ins.iter().find(|[own, _]| *own == call).map(|[_, seen]| *seen)
    }

    fn may_go_on(&mut self) -> bool {
        self.session.may_go_on()
    }

    fn lookup(&mut self, environment: Object, name: &str, how: Lookup) -> Answer<Option<Object>> {
        let helper = match how {
            Lookup::Variable => "variable",
            Lookup::Function => "function",
            Lookup::Field => "field",
        };
        let name = self.string(name)?;
        let found = self.helper(helper, &[environment, name])?;
        Ok(self.items(found)?.pop())
    }

    fn forget(&mut self, environment: Object, name: &str, how: Lookup) -> Answer<()> {
        let mode = self.string(if how == Lookup::Function { "function" } else { "any" })?;
        let arguments = [environment, self.string(name)?, mode, self.flag(how != Lookup::Field)?];
        self.helper("forget", &arguments).map(drop)
    }

    fn owner(&mut self, environment: Object, name: &str, how: Lookup) -> Answer<Option<Object>> {
        let name = self.string(name)?;
        let inherits = self.flag(how != Lookup::Field)?;
        let owner = self.helper("owner", &[name, environment, inherits])?;
        Ok(self.unless_null(owner))
    }

    fn counter(&mut self, owner: Object, name: &str) -> Answer<Option<(Arc<dyn Counter>, Type)>> {
        let name = self.string(name)?;
        let found = self.helper("counter", &[owner, name])?;
        let [symbol, value] = self.items(found)?[..] else { return Ok(None) };
        let Sort::Numbers(kind) = self.outline(value).sort else { return Ok(None) };
        // SAFETY: the helper has put the owner in `held`, and R never frees a symbol.
        let place = [owner, symbol].map(|object| unsafe { Held::new(self.reader.value(object)) });
        Ok(Some((Arc::new(RCounter { place, first: self.numbers(value)?[0] }), kind)))
    }

    fn try_call(&mut self, request: CallRequest) -> Answer<Option<(Trial, Object)>> {
        let mut paths = Vec::new();
        for path in request.paths {
            let places: Vec<f64> = path.iter().map(|&offset| offset as f64 + 1.0).collect();
            paths.push(self.create(Content::Numbers(Type::Integer, &places), &[])?);
        }
        let arguments = [
            request.function,
            request.source,
            request.home,
            request.arguments,
            self.create(Content::List(&paths), &[])?,
            self.create(Content::Numbers(Type::Double, &request.input), &[])?,
            self.create(Content::Text(request.locals), &[])?,
            self.flag(request.is_guarded)?,
            self.flag(request.is_quiet)?,
            self.flag(request.is_nested)?,
        ];
        let found = self.helper("try_call", &arguments)?;
        let [number, call, probe, value, form] = self.items(found)?[..] else { return Ok(None) };
        // SAFETY: the helper has put both in `held`.
        let [call, probe] = [call, probe].map(|own| unsafe { Held::new(self.reader.value(own)) });
        let (number, value) = (self.numbers(number)?[0] as usize, self.numbers(value)?);
        let callee = Arc::new(RCallee { call, probe });
        Ok(Some((Trial { callee, number, input: request.input, value }, form)))
    }

    fn identify(&mut self, function: Object, hint: &str) -> Answer<Identity> {
        let hint = self.string(hint)?;
        let identity = self.helper("identify", &[function, hint])?;
        let [name, shim, is_functional, ref is_lazy @ ..] = self.items(identity)?[..] else {
            return Ok(Identity::default());
        };
        Ok(Identity {
            name: self.strings(name)?.pop().flatten(),
            is_library: true,
            shim: self.unless_null(shim),
            is_functional: self.numbers(is_functional)? == [1.0],
            is_lazy: match is_lazy {
                &[is_lazy] => self.numbers(is_lazy)? == [1.0],
                _ => false,
            },
        })
    }

    fn closure(&mut self, function: Object) -> Answer<Option<(Rc<Definition>, Object)>> {
        if let Some(known) = self.closures.get(&function) {
            return Ok(known.clone());
        }
        let parts = self.helper("closure", &[function])?;
        let closure = match self.items(parts)?[..] {
            [formals, body, environment] => {
                let (formals, body) = (self.reader.value(formals), self.reader.value(body));
                // SAFETY: `parts` keeps both alive.
                Some((unsafe { self.reader.definition(formals, body, None, 0)? }, environment))
            }
            _ => None,
        };
        self.closures.insert(function, closure.clone());
        Ok(closure)
    }

    fn code(&mut self, object: Object) -> Answer<Vec<Expr>> {
        let parts = self.helper("code", &[object])?;
        let parts = self.items(parts)?;
        // SAFETY: their list keeps the parts alive.
        let read = |part| unsafe { self.reader.expression(self.reader.value(part), 0) };
        parts.into_iter().map(read).collect()
    }

    fn formals(&mut self, function: Object) -> Answer<Vec<Name>> {
        if !self.formals.contains_key(&function) {
            let names = self.helper("formals", &[function])?;
            let names = self.strings(names)?.into_iter().flatten().collect();
            self.formals.insert(function, names);
        }
        Ok(self.formals[&function].clone())
    }
}

extendr_module! {
    mod host;
    fn note_error;
    fn note_warning;
}
