# SPDX-License-Identifier: GPL-2.0
#
# Makes rust.o from the driver and from every crate below it, `core` included. The kernel gives only
# its options and its flags for code generation, so it need not have Rust, or this compiler's.

rust := $(obj)/rust
# With its version in each command, another compiler makes every crate again.
compiler = $(RUSTC)
rustc = $(compiler) -Cmetadata=$(CONFIG_RUSTC_VERSION)
rustc-from = $(call test-ge,$(CONFIG_RUSTC_VERSION),$1)
cfgs = $(patsubst %,--cfg='%',$1)

# The kernel's options, less those for its own Rust and its unit tests, and what the probes found.
rust_options := RUST RUST_DRM_KMS RUST_OVERFLOW_CHECKS DRM_VIDPN \
	$(if $(CONFIG_PCI),DRM_VIDPN_BOCHS) \
	$(if $(CONFIG_VIRTIO),DRM_VIDPN_VIRTIO) \
	$(if $(CONFIG_CONFIGFS_FS),DRM_VIDPN_VIRTUAL) \
	$(if $(call rustc-from,108800),RUSTC_HAS_SPAN_FILE) \
	$(if $(call rustc-from,108900),RUSTC_HAS_FILE_WITH_NUL) \
	$(if $(call rustc-from,109100),RUSTC_HAS_FILE_AS_C_STR)

quiet_cmd_cfg = GEN     $@
      cmd_cfg = { \
	sed -nE '/^CONFIG_RUST|KUNIT/d; s/^(CONFIG_.*)=([ym])$$/--cfg=\1\n--cfg=\1="\2"/p' $<; \
	printf -- '--cfg=CONFIG_%s\n' $(rust_options); \
	sed 's/.define \(.*\) 1/--cfg=\1/' $(obj)/probes.h; \
	} > $@

$(obj)/cfg: $(objtree)/include/config/auto.conf $(obj)/probes.h FORCE
	$(call if_changed,cfg)

# The macros, which run in the compiler. Optimizing them would take longer than it saves.

quiet_cmd_host = RUSTC H $@
      cmd_host = \
	$(rustc) --edition=$(edition) --cap-lints=allow --crate-type=$(type) --crate-name=$(crate) \
	-Clinker=$(HOSTCC) -Cdebug-assertions=n -L$(obj)/host $(extern:%=--extern %) $(flags) \
	--out-dir=$(obj)/host --emit=dep-info=$(depfile),link=$@ $<

crate = $(patsubst lib%,%,$(basename $(@F)))
edition = 2021

# host-crate NAME.EXTENSION, SOURCE, CRATES THAT IT USES, FLAGS
define host-crate
$(obj)/host/lib$1: private type := $(if $(filter %.so,$1),proc-macro,rlib)
$(obj)/host/lib$1: private extern := $3 $(if $(filter %.so,$1),proc_macro)
$(obj)/host/lib$1: private flags := $4
$(obj)/host/lib$1: $(rust)/$(strip $2) $(3:%=$(obj)/host/lib%.rlib) FORCE
	+$$(call if_changed_dep,host)
targets += host/lib$1
endef

features = $(call cfgs,$(1:%=feature="%"))
parser := proc_macro2 quote syn

$(eval $(call host-crate,proc_macro2.rlib,proc-macro2/lib.rs,, \
	$(call features,proc-macro) --cfg=wrap_proc_macro \
	$(if $(call rustc-from,108800),--cfg=proc_macro_span_file --cfg=proc_macro_span_location)))
$(eval $(call host-crate,quote.rlib,quote/lib.rs,proc_macro2,$(call features,proc-macro)))
$(obj)/host/libquote.rlib: private edition := 2018
$(eval $(call host-crate,syn.rlib,syn/lib.rs,proc_macro2 quote, \
	$(call features,clone-impls derive full parsing printing proc-macro visit visit-mut)))
$(eval $(call host-crate,macros.so,macros/lib.rs,$(parser),@$(obj)/cfg))
$(obj)/host/libmacros.so: $(obj)/cfg
$(eval $(call host-crate,pin_init_internal.so,pin-init/internal/src/lib.rs,$(parser), \
	$(call cfgs,kernel USE_RUSTC_FEATURES)))
$(eval $(call host-crate,zerocopy_derive.so,zerocopy-derive/lib.rs,$(parser), \
	--cfg=zerocopy_unstable_linux))

# The target. x86 has none built into rustc that takes the kernel's mitigations.

quiet_cmd_target = GEN     $@
      cmd_target = \
	$(RUSTC) --edition=2021 -Clinker=$(HOSTCC) -o $(obj)/generate_target $<; \
	{ grep -vE "RUSTC_VERSION|X86_NATIVE_CPU" $(objtree)/include/config/auto.conf; \
	  echo CONFIG_RUSTC_VERSION=$(CONFIG_RUSTC_VERSION); } | $(obj)/generate_target > $@

$(obj)/target.json: $(rust)/generate_rust_target.rs $(objtree)/include/config/auto.conf FORCE
	$(call if_changed,target)

target := $(if $(CONFIG_X86),$(obj)/target.json)

# The bindings. libclang gets only those of the compiler's flags that change what a header declares,
# since it does not know all of GCC's, or of a later Clang's.

c_dialect := -D% -U% -I% -O% -std=% -m64 -mcmodel=% -mlittle-endian -fno-PIE -fcf-protection=% \
	-fshort-wchar -funsigned-char

quiet_cmd_bindgen = BINDGEN $@
      cmd_bindgen = \
	$(BINDGEN) $< $(flags) --rust-target 1.82 --use-core --with-derive-default --ctypes-prefix ffi \
		--no-layout-tests --no-debug '.*' --enable-function-attribute-detection --formatter none \
		-o $@ -- --target=$(if $(CONFIG_X86),x86_64,aarch64)-linux-gnu -w -fno-builtin \
		-Wp,-MMD,$(depfile) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) $(includes) \
		-include $(srctree)/include/linux/compiler_types.h $(extra) \
		$(filter-out -D%_PLUGIN,$(filter $(c_dialect),$(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS))) \
		$(if $(filter -fms-%,$(KBUILD_CFLAGS)),-fms-extensions) \
		$(basename_flags) $(modname_flags) -DMODULE -D__BINDGEN__; \
	sed -Ei -f $(obj)/external/crates/bindings.sed $@

parameters = $(shell grep -v '^$(pound)' $(rust)/bindgen_parameters)
generated := $(obj)/generated/rust
bindings := $(generated)/bindings/bindings_generated.rs
helpers := $(generated)/bindings/bindings_helpers_generated.rs
uapi := $(generated)/uapi/uapi_generated.rs

$(bindings) $(uapi): private flags = $(parameters)
$(bindings): private extra := -include $(rust)/bindings/bindings_helper.h
$(bindings): $(obj)/external/shims/shims.c $(obj)/probes.h FORCE
	$(call if_changed_dep,bindgen)

$(helpers): private flags := --blocklist-type '.*' --allowlist-var '' --allowlist-function 'rust_helper_.*'
$(helpers): private extra := -include $(obj)/external/shims/helpers.h
$(helpers): $(rust)/helpers/helpers.c $(obj)/probes.h FORCE
	$(call if_changed_dep,bindgen)

$(uapi): $(rust)/uapi/uapi_helper.h FORCE
	$(call if_changed_dep,bindgen)

quiet_cmd_shadows = GEN     $@
      cmd_shadows = grep -oE '(const|fn|struct) shim_\w+' $< | sed -E 's/.* (shim_(.*))/pub use raw::\1 as \2;/' > $@

$(generated)/shadows.rs: $(bindings) FORCE
	$(call if_changed,shadows)

targets += cfg target.json $(patsubst $(obj)/%,%,$(bindings) $(helpers) $(uapi) $(generated)/shadows.rs)

# The crates of the module. Nothing reads their debugging information, which would double the time.
# The kernel's objtool does not know all of core's functions that never return, and would warn that
# their callers fall through. A trap after each such call tells it.

rustc_flags = \
	$(filter-out --edition=% --target=%.json -Ctarget-cpu=native -Dwarnings -Cdebuginfo=% \
		-Zsanitizer% --remap-%,$(KBUILD_RUSTFLAGS)) $(target:%=--target=%) \
	$(if $(CONFIG_CFI)$(CONFIG_CFI_CLANG),-Zsanitizer=kcfi -Zsanitizer-cfi-normalize-integers) \
	$(if $(CONFIG_SHADOW_CALL_STACK),$(filter -Zsanitizer=shadow-call-stack,$(KBUILD_RUSTFLAGS))) \
	-Coverflow-checks=y -Cdebug-assertions=n -Zmerge-functions=disabled -Ztrap-unreachable=no \
	-Cllvm-args=-trap-unreachable --remap-path-prefix=$(abspath $(obj))/= \
	--remap-path-prefix=$(RUST_LIB_SRC)=library

# A kernel that has no Rust may never have needed these, and only objtool would notice.
require = $(if $(CONFIG_$1),$(if $(filter $2,$(KBUILD_RUSTFLAGS)),, \
	$(error This kernel has CONFIG_$1, and its Makefile gives rustc no $2)))
$(call require,MITIGATION_RETHUNK,-Zfunction-return=%)
$(call require,CALL_PADDING,-Zpatchable-function-entry=%)
$(call require,X86_KERNEL_IBT,-Zcf-protection=%)
$(call require,SHADOW_CALL_STACK,-Zfixed-x18)
$(call require,ARM64_BTI_KERNEL,-Zbranch-protection=bti%)

# A crate below the driver has its functions compiled where they are used. The module thus has no
# code that it does not call, and needs no symbol for such code.
library = --cap-lints=allow -Zcross-crate-inline-threshold=always

quiet_cmd_crate = RUSTC   $@
      cmd_crate = \
	OBJTREE=$(abspath $(obj))/generated RUST_MODFILE=vidpn CARGO_PKG_VERSION=0 \
	$(rustc) $(rustc_flags) --edition=$(edition) --crate-type=rlib --crate-name=$(crate) \
	-Zunstable-options --sysroot=/dev/null -L$(obj)/crates -L$(obj)/host $(extern:%=--extern %) \
	$(flags) --out-dir=$(obj)/crates \
	--emit=dep-info=$(depfile),obj=$@,metadata=$(obj)/crates/lib$(crate).rmeta $<

macros := macros pin_init_internal zerocopy_derive
crate-file = $(if $(filter $(macros),$1),$(obj)/host/lib$1.so,$(obj)/crates/$1.o)

# module-crate NAME, SOURCE, CRATES THAT IT USES, FLAGS
define module-crate
$(obj)/crates/$1.o: private extern := $(filter-out core compiler_builtins,$3)
$(obj)/crates/$1.o: private flags := $4
$(obj)/crates/$1.o: $2 $(foreach used,$3,$(call crate-file,$(used))) $(target) \
		$(if $(filter @%,$4),$(obj)/cfg) FORCE
	+$$(call if_changed_dep,crate)
targets += crates/$1.o
endef

configured := $(library) @$(obj)/cfg
driver_features := arbitrary_self_types,generic_arg_infer,used_with_arg

$(eval $(call module-crate,core,$(RUST_LIB_SRC)/core/src/lib.rs,,\
	$(library) $(call cfgs,no_fp_fmt_parse no_io_statics)))
$(obj)/crates/core.o: private edition := $(if $(call rustc-from,108700),2024,2021)
$(eval $(call module-crate,compiler_builtins,$(rust)/compiler_builtins.rs,core,$(library)))
$(eval $(call module-crate,ffi,$(rust)/ffi.rs,compiler_builtins,$(library)))
$(eval $(call module-crate,build_error,$(rust)/build_error.rs,compiler_builtins,--cap-lints=allow))
$(eval $(call module-crate,zerocopy,$(rust)/zerocopy/src/lib.rs,compiler_builtins, \
	$(library) --cfg=no_fp_fmt_parse))
$(eval $(call module-crate,pin_init,$(rust)/pin-init/src/lib.rs, \
	compiler_builtins macros pin_init_internal,$(configured) $(call cfgs,kernel USE_RUSTC_FEATURES)))
$(eval $(call module-crate,raw,$(rust)/bindings/lib.rs,ffi pin_init,$(configured)))
$(obj)/crates/raw.o: $(bindings) $(helpers)
$(eval $(call module-crate,bindings,$(obj)/external/shims/bindings.rs,ffi raw, \
	--cap-lints=warn @$(obj)/cfg))
$(obj)/crates/bindings.o: $(generated)/shadows.rs
$(obj)/crates/bindings.o: private compiler := $(RUSTC_OR_CLIPPY)
$(eval $(call module-crate,uapi,$(rust)/uapi/lib.rs,ffi pin_init,$(configured)))
$(obj)/crates/uapi.o: $(uapi)
$(eval $(call module-crate,kernel,$(rust)/kernel/lib.rs, \
	bindings build_error ffi macros pin_init uapi zerocopy zerocopy_derive,$(configured)))
$(eval $(call module-crate,vidpn,$(obj)/drivers/gpu/drm/vidpn/vidpn.rs, \
	kernel pin_init zerocopy zerocopy_derive,--cap-lints=warn @$(obj)/cfg --cfg=MODULE \
	-Zcrate-attr=no_std -Zcrate-attr='feature($(driver_features))'))

# build_error and compiler_builtins stay out, so that a call to either fails the build.
linked := core zerocopy pin_init raw bindings uapi kernel vidpn

# modpost finds a table of devices by its name, whose form the kernel's own macro gives.
quiet_cmd_rust = LD [M]  $@
      cmd_rust = \
	$(LD) $(ld_flags) -r -o $@ $(real-prereqs); \
	form=$$(printf '$(pound)include <linux/module.h>\nMODULE_DEVICE_TABLE(BUS, TABLE)\n' | \
		$(CC) $(c_flags) -E -x c - | grep -o '__mod_\w*BUS\w*' | sed 's/BUS/\\1/; s/TABLE/\\2/'); \
	$(NM) $@ | sed -nE "s/.* (__mod_device_table__.*)/\1/; T; h; \
		s/.*__([a-z]+)__(\w+)$$/$$form/; H; x; s/\n/ /p" > $@.names; \
	$(OBJCOPY) --redefine-syms=$@.names $@ $(cmd_objtool)

$(obj)/rust.o: $(linked:%=$(obj)/crates/%.o) FORCE
	$(call if_changed,rust)
