//! The functions of R that the translator knows, other than the element-wise ones in
//! `maths/table` and the shims that are written in R. Each has one entry.

use super::{Builtin, Query, Special};
use crate::maths::Opcode;
use crate::translate::value::Value;

/// Those that decide for themselves which arguments to evaluate.
pub const SPECIALS: &[(&str, Special)] = &[
    ("{", |t, args, env| t.block(args, env)),
    ("(", |t, args, env| t.first_argument(args, env)),
    ("invisible", |t, args, env| t.first_argument(args, env)),
    ("suppressMessages", |t, args, env| t.without_messages(args, env)),
    ("<-", |t, args, env| t.assign(args, env, false)),
    ("=", |t, args, env| t.assign(args, env, false)),
    ("<<-", |t, args, env| t.assign(args, env, true)),
    ("if", |t, args, env| t.if_else(args, env)),
    ("&&", |t, args, env| t.short_circuit(args, env, false)),
    ("||", |t, args, env| t.short_circuit(args, env, true)),
    ("ifelse", |t, args, env| t.ifelse(args, env)),
    ("switch", |t, args, env| t.switch(args, env)),
    ("for", |t, args, env| t.for_loop(args, env)),
    ("while", |t, args, env| t.while_loop(args, env)),
    ("repeat", |t, args, env| t.while_loop(args, env)),
    ("break", |t, _, env| t.break_loop(env)),
    ("next", |t, _, env| t.next_turn(env)),
    ("return", |t, args, env| t.return_from(args, env)),
    ("stop", |t, _, env| t.fail_as(t.deferral_in(env), "stop() is called")),
    ("stopifnot", |t, args, env| t.stop_if_not(args, env)),
    ("warning", |t, _, _| t.warning()),
    ("print", |t, args, env| t.output(args, env)),
    ("cat", |t, args, env| t.output(args, env).map(|_| Value::Null)),
    ("message", |t, args, env| t.output(args, env).map(|_| Value::Null)),
    ("options", |t, args, env| t.options(args, env)),
    ("on.exit", |t, args, env| t.on_exit(args, env)),
    ("%>%", |t, args, env| t.pipe(args, env)),
    ("suppressWarnings", |t, args, env| t.guarded(args, env, true)),
    ("tryCatch", |t, args, env| t.guarded(args, env, false)),
    ("withCallingHandlers", |t, args, env| t.guarded(args, env, false)),
    ("try", |t, args, env| t.guarded(args, env, false)),
    ("$", |t, args, env| t.dollar(args, env)),
    ("::", |t, args, _| t.namespace_member("::", args)),
    (":::", |t, args, _| t.namespace_member(":::", args)),
    ("with", |t, args, env| t.with(args, env)),
    ("local", |t, args, env| t.local(args, env)),
    ("eval", |t, args, env| t.eval_code(args, env)),
    ("quote", |t, args, _| t.quote(args)),
    ("~", |t, args, env| t.formula(args, env)),
    ("library", |t, args, _| t.attach(args)),
    ("require", |t, args, _| t.attach(args)),
    ("rm", |t, args, env| t.remove(args, env)),
    ("nargs", |t, _, env| t.argument_count(env)),
    ("list2env", |t, args, env| t.list_to_frame(args, env)),
    ("missing", |t, args, env| t.missing(args, env)),
    ("match.arg", |t, args, env| t.match_arg(args, env)),
    ("...length", |t, _, env| t.dots_length(env)),
    ("Recall", |t, args, env| t.recall(args, env)),
    ("UseMethod", |t, args, env| t.use_method(args, env)),
    ("NextMethod", |t, args, env| t.next_method(args, env)),
    ("first_translatable", |t, args, env| t.first_translatable(args, env)),
    ("is_constant", |t, args, env| Ok(Value::flag(t.first_argument(args, env)?.is_constant()))),
    ("computed_by_r", |t, args, env| t.computed_by_r(args, env)),
    ("arguments_as_code", |t, args, env| t.arguments_as_code(args, env)),
    ("is_worth_a_loop", |t, args, env| t.is_worth_a_loop(args, env)),
];

/// The specials that may also be passed to `sapply()` and its kin.
pub const SPECIALS_ON_VALUES: &[&str] = &["(", "&&", "||", "ifelse", "switch", "invisible"];

/// Those that are called even on constants: R could not be given their functions, or would
/// look in the wrong environment.
pub const ALWAYS: &[(&str, Builtin)] = &[
    ("draw_variates", |t, call| t.draw_variates(call)),
    ("list", |t, call| t.list(call)),
    ("lapply", |t, call| t.lapply(call)),
    ("do.call", |t, call| t.do_call(call)),
    ("match.fun", |t, call| t.match_fun(call)),
    ("get", |t, call| t.get(call)),
    ("exists", |t, call| t.exists(call)),
    ("assign", |t, call| t.assign_by_name(call)),
    ("forget_nulls", |t, call| t.forget_nulls(call)),
    ("as_proxy", |t, call| t.new_proxy(call)),
    ("proxy_parts", |t, call| t.proxy_parts(call)),
    ("on_tracers", |t, call| t.on_tracers(call)),
    ("varying_zero", |t, _| t.varying_zero()),
    ("like_frame", |t, call| t.like_frame(call)),
    ("forget_labels", |t, call| t.forget_labels(call)),
    ("solve_equations", |t, call| t.solve_equations(call)),
    ("untranslatable", |t, call| t.untranslatable(call)),
];

/// Those that compute on values that vary. One may pass a case on to a later table.
pub const BUILTINS: &[(&str, Builtin)] = &[
    ("[", |t, call| t.subset(call)),
    ("[[", |t, call| t.extract(call)),
    ("$", |t, call| t.extract(call)),
    ("[<-", |t, call| t.replace(call)),
    ("[[<-", |t, call| t.replace(call)),
    ("$<-", |t, call| t.replace(call)),
    ("c", |t, call| t.combine(call)),
    ("length", |t, call| t.length_of(call)),
    ("dim", |t, call| t.attribute(call)),
    ("names", |t, call| t.attribute(call)),
    ("names<-", |t, call| t.set_names(call)),
    ("unname", |t, call| t.strip(call)),
    ("unlist", |t, call| t.strip(call)),
    ("drop", |t, call| t.strip(call)),
    ("as.vector", |t, call| t.convert(call)),
    ("as.double", |t, call| t.convert(call)),
    ("as.numeric", |t, call| t.convert(call)),
    ("as.integer", |t, call| t.convert(call)),
    ("as.logical", |t, call| t.convert(call)),
    (":", |t, call| t.colon(call)),
    ("seq_len", |t, call| t.count_up(call)),
    ("seq_along", |t, call| t.count_up(call)),
    ("numeric", |t, call| t.zeros(call)),
    ("double", |t, call| t.zeros(call)),
    ("integer", |t, call| t.zeros(call)),
    ("logical", |t, call| t.zeros(call)),
    ("rep", |t, call| t.repeat(call)),
    ("rep.int", |t, call| t.repeat(call)),
    ("rep_len", |t, call| t.repeat(call)),
    ("is.nan", |t, call| t.is_nan(call)),
    ("pmin", |t, call| t.parallel_extreme(Opcode::Pmin, call)),
    ("pmax", |t, call| t.parallel_extreme(Opcode::Pmax, call)),
    ("sum", |t, call| t.summary(call)),
    ("prod", |t, call| t.summary(call)),
    ("min", |t, call| t.summary(call)),
    ("max", |t, call| t.summary(call)),
    ("all", |t, call| t.summary(call)),
    ("any", |t, call| t.summary(call)),
    ("mean", |t, call| t.moment(call)),
    ("mean.default", |t, call| t.moment(call)),
    ("var", |t, call| t.moment(call)),
    ("cumsum", |t, call| t.cumulative(call)),
    ("cumprod", |t, call| t.cumulative(call)),
    ("cummin", |t, call| t.cumulative(call)),
    ("cummax", |t, call| t.cumulative(call)),
    ("which", |t, call| t.positions(call)),
    ("which.min", |t, call| t.positions(call)),
    ("which.max", |t, call| t.positions(call)),
    ("order", |t, call| t.positions(call)),
    ("findInterval", |t, call| t.find_interval(call)),
    ("interpolate", |t, call| t.interpolate(call)),
    ("rowSums", |t, call| t.margin_sums(call)),
    ("colSums", |t, call| t.margin_sums(call)),
    ("%*%", |t, call| t.multiply(call)),
    ("crossprod", |t, call| t.cross_product(call)),
    ("symmetric_eigenvalues", |t, call| t.eigenvalues(call)),
    ("symmetric_eigenvectors", |t, call| t.eigenvectors(call)),
    ("chol", |t, call| t.cholesky(call)),
    ("solve", |t, call| t.solve(call)),
    ("backsolve", |t, call| t.triangular_solve(call)),
    ("forwardsolve", |t, call| t.triangular_solve(call)),
    ("determinant", |t, call| t.determinant(call)),
];

/// Those that only move elements about, with the arguments whose elements they move.
/// R runs them on tracers.
pub const REARRANGING: &[(&str, &[&str])] = &[
    ("c", &["..."]),
    ("cbind", &["..."]),
    ("rbind", &["..."]),
    ("data.frame", &["..."]),
    ("structure", &[".Data", "..."]),
    ("matrix", &["data"]),
    ("array", &["data"]),
    ("aperm", &["a"]),
    ("append", &["x", "values"]),
    ("modifyList", &["x", "val"]),
    ("diag<-", &["x", "value"]),
    ("attr<-", &["x", "value"]),
    ("unname", &["obj"]),
    ("as.array", &["x"]),
    ("as.data.frame", &["x"]),
    ("as.list", &["x"]),
    ("as.matrix", &["x"]),
    ("as.vector", &["x"]),
    ("attr", &["x"]),
    ("attributes", &["x"]),
    ("attributes<-", &["x"]),
    ("class<-", &["x"]),
    ("colnames", &["x"]),
    ("colnames<-", &["x"]),
    ("diag", &["x"]),
    ("dim<-", &["x"]),
    ("dimnames", &["x"]),
    ("dimnames<-", &["x"]),
    ("drop", &["x"]),
    ("embed", &["x"]),
    ("head", &["x"]),
    ("length<-", &["x"]),
    ("names", &["x"]),
    ("names<-", &["x"]),
    ("rep", &["x"]),
    ("rep.int", &["x"]),
    ("rep_len", &["x"]),
    ("rownames", &["x"]),
    ("rownames<-", &["x"]),
    ("simplify2array", &["x"]),
    ("split", &["x"]),
    ("t", &["x"]),
    ("tail", &["x"]),
    ("toeplitz", &["x"]),
    ("ts", &["data"]),
    ("unclass", &["x"]),
    ("unlist", &["x"]),
];

/// Those that look at their first argument, but not at its numbers.
pub const QUERIES: &[(Query, &str)] = &[
    (
        Query::Type,
        "class inherits is.array is.atomic is.character is.complex is.data.frame is.double \
         is.environment is.factor is.function is.integer is.list is.logical is.matrix is.null \
         is.numeric is.object is.ordered is.recursive is.ts is.vector levels mode oldClass \
         storage.mode typeof",
    ),
    (Query::Shape, "col dim lengths lower.tri row upper.tri"),
];

/// Those that depend on their arguments alone, so that R may compute them once on constants.
/// On values that vary, their own R code is translated, if it can be. The host identifies those
/// of other packages as `*pure*`.
pub const PURE: &str = "\
    %in% %o% %x% .class2 all.equal anyDuplicated anyNA approx approxfun arrayInd as.character \
    as.complex as.Date as.factor as.name as.symbol as.table ave \
    bitwAnd bitwOr bitwXor character charmatch chol2inv combn complete.cases cor cov cov2cor cut \
    det diff dist dmultinom droplevels dsignrank duplicated dwilcox eigen endsWith expand.grid \
    factor filter format gl grep grepl gsub identical interaction intersect IQR is.element \
    is.unsorted isFALSE isSymmetric isTRUE kronecker levels<- mad mahalanobis make.link \
    make.names match median merge model.frame model.matrix model.response na.omit nchar ncol \
    NCOL nlevels norm NROW nrow nzchar parse paste paste0 pmatch poly prop.table proportions \
    psigamma ptukey qr qr.solve quantile range \
    replace requireNamespace rev rle rowsum scale sd seq seq.int sequence setdiff setequal \
    setNames sort spline sprintf startsWith storage.mode<- str2expression str2lang strsplit \
    strtoi sub substr substring svd table tabulate time tolower toString toupper trimws union \
    unique vector weighted.mean zapsmall \
    *pure*";

/// Generics that we handle without dispatch, and so must check for a user's own method.
pub const GENERICS: &str = "\
    all.equal aperm as.array as.data.frame as.list as.matrix chol cut determinant diff duplicated \
    format head isSymmetric mean median quantile range rev rowsum scale seq solve sort split t \
    tail toString unique weighted.mean with";

/// Pure functions that would call a function that a string names.
pub const TAKING_FUNCTIONS: &[&str] = &["combn", "kronecker"];
