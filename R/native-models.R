# Shims, as in native-formulas.R, of `lm()` and of the predictions of a fitted model.

model_shims <- list()

# The `effects`, `call` and `model` are not known, and the `terms` serve only `predict()`.
model_shims$lm <- function(formula, data = NULL, subset, weights, ...) {
  if (!missing(subset) || ...length()) untranslatable(unknown_option)
  # R looks for the weights where the formula was written.
  if (!missing(weights) && !computed_by_r(is_formula_code, arguments_as_code(formula)[[1]]$code)) {
    untranslatable("has `weights`, and a formula that is not written in the call")
  }
  formula <- read_formula(arguments_as_code(formula)[[1]], formula)
  columns <- columns_of(data)
  values <- formula_values(formula, columns)
  model <- design_of(formula$code, names(columns), values, data)
  w <- if (!missing(weights)) formula$among(arguments_as_code(weights)[[1]]$code, columns)
  y <- values[[1]]
  if (!model$has_response || !is.numeric(y) || is.array(y) || any(oldClass(y) != "AsIs")) {
    untranslatable("needs a plain vector as its response")
  }
  stopifnot(!is.na(as.double(y)))
  y <- shaped_like(as.double(y), computed_by_r(response_template, length(y), oldClass(y)))
  y <- with_row_names(y, data)
  x <- model$design
  z <- if (is.null(model$offset)) y else y - model$offset
  fit <- if (is.null(w)) stats::lm.fit(x, z) else stats::lm.wfit(x, z, as.vector(w))
  fit$assign <- attr(x, "assign")
  if (!is.null(model$offset)) {
    fit$fitted.values <- fit$fitted.values + model$offset
    fit$offset <- model$offset
  }
  fit$contrasts <- attr(x, "contrasts")
  terms <- fitted_terms(formula, names(columns), values, model, data)
  fit <- c(fit, list(xlevels = model$xlevels, call = NULL, terms = terms, model = NULL))
  fit <- forget_nulls(fit)
  `class<-`(fit, "lm")
}

model_shims$AIC <- function(object, ..., k = 2) {
  if (...length()) untranslatable("needs a single fit")
  likelihood <- stats::logLik(object)
  k * attr(likelihood, "df") - 2 * as.numeric(likelihood)
}

model_shims$predict.lm <- function(object, newdata = NULL, ..., type = "response") {
  if (...length() || type != "response") untranslatable(unknown_option)
  linear_predictor(object, newdata)
}

model_shims$predict.glm <- function(object, newdata = NULL, type = "link", ...) {
  if (...length()) untranslatable(unknown_option)
  type <- match.arg(type, c("link", "response", "terms"))
  if (type == "terms" || is.null(newdata)) untranslatable("needs `newdata`, and gives no terms")
  eta <- linear_predictor(object, newdata)
  if (type == "link") eta else object$family$linkinv(eta)
}

#' What `model.response()` makes of the class of a variable
#'
#' @param size Count of the rows.
#' @param class Character vector, or `NULL`.
#' @noRd
response_template <- function(size, class) {
  frame <- stats::model.frame(y ~ 1, list(y = `oldClass<-`(numeric(size), class)))
  unname(stats::model.response(frame, "numeric"))
}

#' @param x Numeric vector.
#' @param data Data frame; or else the names are not known.
#' @noRd
with_row_names <- function(x, data) {
  if (is.data.frame(data)) `names<-`(x, computed_by_r(row.names, blank(data))) else forget_labels(x)
}

#' The proxy of the `terms` of a fit that depends on the parameters
#'
#' @param formula List from `read_formula()`.
#' @inheritParams design_of
#' @param model List from `design_of()`.
#' @noRd
fitted_terms <- function(formula, columns, values, model, data) {
  # A variable such as `poly(x, 2)` would have to remember the data of the fit.
  is_plain <- all(vapply(values, function(x) !is.array(x), NA))
  method <- function(name, f, given) {
    if (name == "attr" && given[[2]] == "intercept") model$intercept
  }
  right <- computed_by_r(right_side, formula$code, columns)
  new_proxy(
    method, function() untranslatable("needs the terms of a fit that depends on the parameters"),
    formula = if (is_plain) list(code = right, among = formula$among), model = model, data = data
  )
}

#' A formula without its response, and with its dot written out
#'
#' @inheritParams formula_terms
#' @noRd
right_side <- function(code, columns) call("~", formula_terms(code, columns)[[3]])

#' @param object Fit of `lm()` or `glm()`, whose coefficients may depend on the parameters.
#' @param newdata Data frame or list, or `NULL` for the data of the fit.
#' @noRd
linear_predictor <- function(object, newdata) {
  own <- proxy_parts(object$terms)
  if (is.null(own) && !is.null(object$call$offset)) untranslatable("has an `offset` argument")
  if (is.null(newdata) && !is.null(own)) {
    model <- own$model
    newdata <- own$data
  } else {
    formula <- if (is.null(own)) read_terms(object$terms) else own$formula
    if (is.null(formula)) untranslatable("has a matrix among the variables of its fit")
    if (is.null(newdata)) {
      if (is.null(object$model) || !is.null(object$na.action)) untranslatable("needs `newdata`")
      newdata <- `attr<-`(object$model, "terms", NULL)
      values <- columns_of(newdata)[-1]
    } else {
      values <- formula_values(formula, columns_of(newdata))
    }
    model <- design_of(formula$code, NULL, values, newdata, object$contrasts, object$xlevels)
  }
  beta <- object$coefficients
  if (object$rank != ncol(model$design)) untranslatable("has a fit with redundant columns")
  stopifnot(length(beta) == object$rank, !is.na(beta))
  eta <- as.vector(model$design %*% as.vector(beta))
  with_row_names(if (is.null(model$offset)) eta else eta + model$offset, newdata)
}

#' As `read_formula()`, for the right side of a constant fit, with the `variables` to predict by
#'
#' @param terms Object of class `"terms"`.
#' @noRd
read_terms <- function(terms) {
  plain <- `attributes<-`(terms, c(attributes(terms)[".Environment"], class = "formula"))
  formula <- read_formula(list(), plain)
  right <- computed_by_r(right_side, formula$code, NULL)
  predvars <- attr(terms, "predvars")
  variables <- computed_by_r(predicting_variables, right, predvars)
  list(code = right, among = formula$among, variables = variables)
}

#' @param code Call: the right side of a formula.
#' @param predvars Call: that attribute of the terms, whose first argument is the response.
#' @noRd
predicting_variables <- function(code, predvars) {
  stats::setNames(as.list(predvars)[-(1:2)], names(formula_variables(code, NULL)))
}
