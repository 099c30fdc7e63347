#ifndef SIXTYHOP_HELPER_H
#define SIXTYHOP_HELPER_H

#include "ns3/net-device-container.h"
#include "ns3/node-container.h"
#include "ns3/object-factory.h"
#include "ns3/sixtyhop-channel.h"

namespace ns3
{

/**
 * Builds one 802.11ad network. All of its devices belong in one IP subnet.
 *
 * Its nodes are those of the scenario. Where ns-3 places APs, relays or clients, those replace the
 * scenario's of that role. A station without a device keeps its simulated traffic.
 */
class SixtyhopHelper
{
  public:
    /** `scenario` is a TOML file or a bundled name. Without one, ns-3 places all nodes. */
    explicit SixtyhopHelper(const std::string& scenario = "");

    /** Before anything is installed. */
    void SetChannelAttribute(const std::string& name, const AttributeValue& value);
    void SetDeviceAttribute(const std::string& name, const AttributeValue& value);
    /** Change a setting of the scenario, as `--set KEY=VALUE` does. */
    void Set(const std::string& key, const std::string& value);

    /** The host on the backbone, behind all APs. It may route to other networks. */
    NetDeviceContainer InstallServer(Ptr<Node> node);
    /** Make the node the scenario's station of that name, which the scenario places and moves. */
    NetDeviceContainer InstallStation(Ptr<Node> node, const std::string& station);
    /** Make them clients, which their mobility models place and move. */
    NetDeviceContainer InstallClients(const NodeContainer& nodes);
    /** The same, for stations that can relay. */
    NetDeviceContainer InstallRelays(const NodeContainer& nodes);
    /** Put an AP at each node. An AP only forwards, so it gets no device. */
    void PlaceAps(const NodeContainer& nodes);

    Ptr<SixtyhopChannel> GetChannel();

  private:
    NetDeviceContainer Install(Ptr<Node> node, const std::string& station);
    NetDeviceContainer InstallPlaced(const std::string& role, const NodeContainer& nodes);

    ObjectFactory m_channelFactory{"ns3::SixtyhopChannel"};
    ObjectFactory m_deviceFactory{"ns3::SixtyhopNetDevice"};
    std::vector<std::pair<std::string, std::string>> m_settings; //!< Until there is a channel
    Ptr<SixtyhopChannel> m_channel;
};

} // namespace ns3

#endif
