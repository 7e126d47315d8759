# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# What the external module carries of rust/, once vidpn's files and patches are on it. The less there
# is, the less can fail to compile against another kernel. The line that names a module or a helper
# which is not carried is cut with it.

carried=(
	bindgen_parameters bindings uapi {build_error,compiler_builtins,ffi}.rs
	macros pin-init proc-macro2 quote syn zerocopy zerocopy-derive

	kernel/{alloc,configfs,fs,io,mm,num,pci,platform,ptr,str,sync,time,types}{,.rs} kernel/{drm,virtio}
	kernel/{bitfield,bits,build_assert,cred,device,device_id,dma,driver,error,fmt,impl_flags,init}.rs
	kernel/{interrupt,ioctl,lib,module,module_param,page,pid_namespace,prelude,print,rbtree,safety}.rs
	kernel/{processor,seq_file,sizes,std_vendor,task,transmute,uaccess}.rs

	helpers/{aperture,atomic,atomic_ext,barrier,bug,build_assert,build_bug,completion,configfs}.c
	helpers/{cred,device,drm,drm_kms,err,fs,helpers,interrupt,io,mm,mutex,page,pci,pid_namespace}.c
	helpers/{platform,poll,processor,rbtree,rcu,refcount,signal,slab,spinlock,string,sync,task}.c
	helpers/{time,uaccess,virtio,vmalloc,wait,workqueue}.c
)

left_out=(
	pin-init/examples
	kernel/{drm/{gpuvm,gem/shmem.rs},fs/kiocb.rs,io/{mem,resource}.rs}
	kernel/{pci/irq.rs,sync/srcu.rs,time/hrtimer{,.rs}}
)
