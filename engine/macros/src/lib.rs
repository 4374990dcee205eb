//! The `#[kernel]` attribute of Sinew. Use it through `sinew::prelude`.

use proc_macro::TokenStream;
use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Expr, ExprCall, ExprMethodCall, Item, parse_macro_input, parse_quote};

/// Marks a function, a trait or an `impl` block as kernel code.
///
/// The CPU scheduler picks an instruction set at run time, and only code that is inlined into that
/// choice can use it: anything else runs tens of times slower. This attribute forces the inlining
/// of every function in the item, and of every closure that they pass as an argument.
///
/// The traits that kernels implement cannot be implemented without it. Put it on your own helper
/// functions too.
#[proc_macro_attribute]
pub fn kernel(_arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut item = parse_macro_input!(item as Item);
    Inline.visit_item_mut(&mut item);
    if let Item::Impl(block) = &mut item
        && block.trait_.is_some()
    {
        block.items.push(parse_quote!(
            const PUT_THE_KERNEL_ATTRIBUTE_ON_THIS_IMPL: () = ();
        ));
    }
    item.into_token_stream().into()
}

struct Inline;

fn force(attributes: &mut Vec<Attribute>) {
    if !attributes.iter().any(|attribute| attribute.path().is_ident("inline")) {
        attributes.push(parse_quote!(#[inline(always)]));
    }
}

/// Stable Rust allows an attribute on a closure only where the closure is an argument.
fn force_closures<'a>(arguments: impl Iterator<Item = &'a mut Expr>) {
    for argument in arguments {
        if let Expr::Closure(closure) = argument {
            force(&mut closure.attrs);
        }
    }
}

impl VisitMut for Inline {
    fn visit_item_fn_mut(&mut self, function: &mut syn::ItemFn) {
        force(&mut function.attrs);
        visit_mut::visit_item_fn_mut(self, function);
    }

    fn visit_impl_item_fn_mut(&mut self, function: &mut syn::ImplItemFn) {
        force(&mut function.attrs);
        visit_mut::visit_impl_item_fn_mut(self, function);
    }

    fn visit_trait_item_fn_mut(&mut self, function: &mut syn::TraitItemFn) {
        if function.default.is_some() {
            force(&mut function.attrs);
        }
        visit_mut::visit_trait_item_fn_mut(self, function);
    }

    fn visit_expr_call_mut(&mut self, call: &mut ExprCall) {
        force_closures(call.args.iter_mut());
        visit_mut::visit_expr_call_mut(self, call);
    }

    fn visit_expr_method_call_mut(&mut self, call: &mut ExprMethodCall) {
        force_closures(call.args.iter_mut());
        visit_mut::visit_expr_method_call_mut(self, call);
    }

    fn visit_local_init_mut(&mut self, init: &mut syn::LocalInit) {
        visit_mut::visit_local_init_mut(self, init);
        if let Expr::Closure(closure) = &mut *init.expr {
            force(&mut closure.attrs);
            *init.expr = parse_quote!(::core::convert::identity(#closure));
        }
    }
}
