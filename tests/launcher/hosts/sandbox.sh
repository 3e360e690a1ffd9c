#!/bin/bash
# Two nodes and a jump host with real sshd and Slurm daemons, for as long as standard input stays open.
# The tests start this in private network, mount, hostname and process namespaces.
set -eu
state=/run/sandbox
nodes=(n1 n2)

mount -t tmpfs none /run
mkdir -p $state/controller /run/sshd /run/munge
hostname head
ip link set lo up
ip link add name switch type bridge
ip address add 10.91.0.100/24 dev switch
ip address add fd91::100/64 dev switch nodad
ip link set switch up
printf '%s\n' '127.0.0.1 localhost' '10.91.0.100 head' '10.91.0.9 unplugged' >$state/hosts

ssh-keygen -q -t ed25519 -N '' -f $state/server_key
ssh-keygen -q -t ed25519 -N '' -f $state/client_key
echo "* $(<$state/server_key.pub)" >$state/known_hosts
cat >$state/ssh_config <<END
IdentityFile $state/client_key
UserKnownHostsFile $state/known_hosts
Host alias*
HostName n1
END
cat >$state/sshd_config <<END
HostKey $state/server_key
AuthorizedKeysFile $state/client_key.pub
PidFile none
StrictModes no
Port 22
Port 2222
END
cat >"$SLURM_CONF" <<END
ClusterName=sandbox
SlurmctldHost=head
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
AuthInfo=cred_expire=5
MailProg=/bin/true
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/%n
SlurmdPidFile=$state/%n.pid
NodeName=n1,n2 CPUs=4
PartitionName=tests Nodes=n1,n2 Default=YES
END

for node in "${nodes[@]}"; do
  echo "10.91.0.${node#n} $node" >>$state/hosts
  mkdir "$state/$node"
  ip netns add "$node"
  ip link add "to-$node" master switch up type veth peer name uplink netns "$node"
  ip -netns "$node" -batch - <<END
address add 10.91.0.${node#n}/24 dev uplink
address add fd91::${node#n}/64 dev uplink nodad
link set uplink up
link set lo up
END
done
mount --bind $state/hosts /etc/hosts

mungekey --create --keyfile $state/munge.key
munged --key-file $state/munge.key --seed-file $state/seed --pid-file $state/munged.pid --syslog
slurmctld
/usr/sbin/sshd -f $state/sshd_config  # the head is the jump host
for node in "${nodes[@]}"; do
  nsenter --net="/run/netns/$node" unshare --uts \
    sh -c "hostname $node && /usr/sbin/sshd -f $state/sshd_config && slurmd -N $node"
done
for _ in {1..300}; do
  if [ "$(sinfo --noheader --states idle --format %D)" = 2 ]; then
    echo ready
    read -r
  fi
  sleep 0.2
done
